import type { Dictionary } from '../../core/rows/layout';
import type { BlueprintOptions, SailsModel } from '../typings';

/** Waterline changes the criteria that it is given, so each query gets its own. */
export function criteriaByKey({ primaryKey }: SailsModel, { criteria }: BlueprintOptions): () => Dictionary {
  return () => ({ [primaryKey]: criteria!.where![primaryKey] });
}

export function populatesAny({ populates = {} }: BlueprintOptions): boolean {
  return Object.keys(populates).length > 0;
}

/** Whether a fresh `findOne` could differ from the record that a write has just given. */
export function needsRereading(model: SailsModel, options: BlueprintOptions, callback: string): boolean {
  const hasMeta = Object.keys(options.meta ?? {}).some((key) => key !== 'fetch');
  return populatesAny(options) || hasMeta || callback in model._callbacks;
}
