import { movesOfChildren } from '../associations';
import { type Blueprint, isPlain } from './blueprint';

/** Sails' create action, less the second read of a record that `_r` has just given. */
export async function createRecord(blueprint: Blueprint): Promise<unknown> {
  const { req, res, model, options } = blueprint;
  const { pubsub } = req._sails.hooks;
  const moves = pubsub ? await movesOfChildren(req._sails, model, options.newRecord!) : [];
  const created = await model.create(options.newRecord!).meta(options.meta);
  if (!created) return res.ok();

  const key = created[model.primaryKey];
  // `_r` may hide the record from its maker, and a write that was kept must not look like a failure.
  const record = (!isPlain(blueprint, 'afterCreate') && (await model.findOne(key, options.populates))) || created;
  if (pubsub) {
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
