import { type Blueprint, isPlain, whereKey } from './blueprint';

/** Sails' destroy action in two calls instead of three: the destroy's own read gives the record. */
export async function destroyRecord(blueprint: Blueprint): Promise<unknown> {
  const { req, res, model, stock } = blueprint;
  if (!isPlain(blueprint, 'beforeDestroy', 'afterDestroy')) return stock();
  const [record] = await model.destroy(whereKey(blueprint)).meta({ fetch: true });
  if (!record) return res.notFound('No record found with the specified `id`.');

  const { hooks, config } = req._sails;
  if (hooks.pubsub) {
    model._publishDestroy(whereKey(blueprint)[model.primaryKey], !config.blueprints.mirror && req, {
      previous: record,
    });
    if (req.isSocket) {
      model.unsubscribe(req, [record[model.primaryKey]]);
      model._retire(record);
    }
  }
  return res.ok(record);
}
