import type { Verb } from '../core/planning/family';
import type { Datastore } from '../waterline/datastore';
import { createRecord } from './actions/create';
import { destroyRecord } from './actions/destroy';
import { updateRecord } from './actions/update';
import { fromUsageError, parseOptions } from './blueprint-options';
import type { Action, BlueprintOptions, Next, Request, Response, Sails, SailsModel } from './typings';

type OwnAction = (req: Request, res: Response, options: BlueprintOptions) => Promise<unknown>;

/** The verb that each blueprint action needs of its own model's family. */
export const BLUEPRINTS = {
  ...{ find: 'find', findOne: 'find', create: 'create', update: 'update', destroy: 'destroy' },
  ...{ populate: 'find', add: 'find', remove: 'find', replace: 'find' },
} as const satisfies Record<string, Verb>;

/** These do what Sails' own do, in fewer calls. */
const OWN_ACTIONS: Record<string, OwnAction | undefined> = { create: createRecord, update: updateRecord, destroy: destroyRecord };

/** Puts our checks and errors around a model's blueprint actions. An app's own action of the same name wins later. */
export function serveBlueprints(sails: Sails, model: SailsModel, datastore: () => Datastore, stockOnly: boolean): void {
  for (const [blueprint, verb] of Object.entries(BLUEPRINTS)) {
    const identity = `${model.identity}/${blueprint}`.toLowerCase();
    const stock = sails._actions[identity];
    if (!stock?._middlewareType?.startsWith('BLUEPRINT')) continue;
    const own = stockOnly ? undefined : OWN_ACTIONS[blueprint];

    const action: Action = async (req: Request, res: Response, next: Next) => {
      const { store } = datastore();
      // Sails' association actions answer 500 to a key that is nonsense.
      const { badRequest, serverError } = res;
      res.serverError = (error) => serverError(fromUsageError(error) ?? error);
      res.badRequest = (error) => badRequest(fromUsageError(error) ?? error);
      try {
        await store.check({
          check: (signatures) => signatures.family(datastore().model(model.tableName)).require(verb),
        });
        const options = parseOptions(req, blueprint);
        if (own) return await own(req, res, options);
        req.options.parseBlueprintOptions = () => options;
        return stock(req, res, next);
      } catch (error) {
        return res.serverError(error);
      }
    };
    action._middlewareType = stock._middlewareType;
    sails.registerAction(action, identity, true);
  }
}
