import { errorOf } from '../core/errors';
import { quoted } from '../core/names';
import { isDictionary } from '../core/values/json';
import type { BlueprintOptions, Request } from './typings';

const NOT_FILTERS = ['where', 'limit', 'skip', 'sort', 'populate', 'select', 'omit', 'parentid', '_csrf'];

/** Sails looks at no other filter once there is a `where`, and at none at all beside a key in the path. */
export function refuseIgnoredFilters(
  req: Request,
  blueprint: string,
  { using, criteria, populates }: BlueprintOptions,
): void {
  if (blueprint === 'find' || blueprint === 'populate') {
    const where = (blueprint === 'find' ? criteria : populates?.[req.options.alias!])?.where;
    if (where !== undefined && !isDictionary(where))
      throw errorOf('E_INVALID_CRITERIA', '`where` must be a JSON object.');
    const parameters = req.allParams();
    const ignored =
      parameters.where &&
      Object.keys(parameters).find((name) => !NOT_FILTERS.includes(name) && parameters[name] !== undefined);
    if (ignored) refuse(req, `With \`where\`, the filter ${quoted(ignored as string)} must be inside it.`);
  } else if (blueprint === 'findOne' || blueprint === 'destroy') {
    const { attributes, primaryKey } = req._sails.models[using]!;
    const ignored = Object.keys(req.query ?? {}).find(
      (name) => name === 'where' || (name !== primaryKey && Object.hasOwn(attributes, name)),
    );
    if (ignored) refuse(req, `A request for one record takes no filter, so leave out ${quoted(ignored)}.`);
  }
}

/** An app with a `parseBlueprintOptions` of its own may have a use for any parameter. */
function refuse({ options, _sails: { config, hooks } }: Request, message: string): void {
  const parse = options.parseBlueprintOptions ?? config.blueprints.parseBlueprintOptions;
  if (parse === hooks.blueprints?.defaults.blueprints.parseBlueprintOptions)
    throw errorOf('E_INVALID_CRITERIA', message);
}
