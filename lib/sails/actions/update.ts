import type { Dictionary } from '../../core/rows/layout';
import type { BlueprintOptions, Request, Response } from '../typings';
import { criteriaByKey, needsRereading, populatesAny } from './reread';

/** Sails' update action in three calls instead of five: the update's own reads serve as "before" and "after". */
export async function updateRecord(req: Request, res: Response, options: BlueprintOptions): Promise<unknown> {
  const model = req._sails.models[options.using]!;
  const values = options.valuesToSet!;
  const criteria = criteriaByKey(model, options);
  const read = (): PromiseLike<Dictionary | undefined> => model.findOne(criteria(), structuredClone(options.populates));

  let previous: Dictionary | undefined;
  const hasCallback = 'beforeUpdate' in model._callbacks;
  if (hasCallback || populatesAny(options)) {
    const stopAfter = hasCallback ? 'validation' : 'planning';
    await model
      .update(criteria(), { ...values })
      .meta({ ...options.meta, fetch: true, skipAllLifecycleCallbacks: true, stopAfter });
    previous = await read();
    if (!previous) return res.notFound();
  }

  const onPrevious = (record: Dictionary): unknown => (previous ??= record);
  const [updated] = await model.update(criteria(), values).meta({ ...options.meta, fetch: true, onPrevious });
  if (!updated) return res.notFound();

  if (req._sails.hooks.pubsub) {
    const key = updated[model.primaryKey];
    if (req.isSocket) model.subscribe(req, [key]);
    model._publishUpdate(key, values, !req.options.mirror && req, { previous: { ...previous } });
  }
  return res.ok((needsRereading(model, options, 'afterUpdate') && (await read())) || updated);
}
