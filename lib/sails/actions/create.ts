import { movesOfChildren } from '../associations';
import type { BlueprintOptions, Request, Response } from '../typings';
import { needsRereading } from './reread';

/** Sails' create action, less the second read of a record that `_r` has just given. */
export async function createRecord(req: Request, res: Response, options: BlueprintOptions): Promise<unknown> {
  const model = req._sails.models[options.using]!;
  const moves = req._sails.hooks.pubsub ? await movesOfChildren(req._sails, model, options.newRecord!) : [];
  const created = await model.create(options.newRecord!).meta(options.meta);
  if (!created) return res.ok();
  const key = created[model.primaryKey];
  // `_r` may hide the record from its maker, and a write that was kept must not look like a failure.
  const reread = needsRereading(model, options, 'afterCreate')
    ? await model.findOne(key, options.populates)
    : undefined;
  const record = reread ?? created;

  if (req._sails.hooks.pubsub) {
    if (req.isSocket) {
      model.subscribe(req, [key]);
      model._introduce(record);
    }
    const omit = !req.options.mirror && req;
    model._publishCreate(record, omit);
    for (const { parent, alias, child } of moves) model._publishRemove(parent, alias, child, omit, { noReverse: true });
  }
  return res.ok(record);
}
