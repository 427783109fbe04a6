import type { Dictionary } from '../../core/rows/layout';
import type { BlueprintOptions, Request, Response } from '../typings';
import { criteriaByKey, needsRereading } from './reread';

const NOT_FOUND = 'No record found with the specified `id`.';

/** Sails' destroy action in two calls instead of three: the destroy's own read gives the record. */
export async function destroyRecord(req: Request, res: Response, options: BlueprintOptions): Promise<unknown> {
  const sails = req._sails;
  const model = sails.models[options.using]!;
  const criteria = criteriaByKey(model, options);
  let record: Dictionary | undefined;
  if (needsRereading(model, options, 'afterDestroy') || 'beforeDestroy' in model._callbacks) {
    record = await model.findOne(criteria(), options.populates).meta(options.meta);
    if (record) await model.destroy(criteria()).meta(options.meta);
  } else {
    [record] = await model.destroy(criteria()).meta({ fetch: true });
  }
  if (!record) return res.notFound(NOT_FOUND);
  if (sails.hooks.pubsub) {
    model._publishDestroy(criteria()[model.primaryKey], !sails.config.blueprints.mirror && req, { previous: record });
    if (req.isSocket) {
      model.unsubscribe(req, [record[model.primaryKey]]);
      model._retire(record);
    }
  }
  return res.ok(record);
}
