import type { BlueprintOptions, SailsModel } from '../typings';

export function populatesAny({ populates = {} }: BlueprintOptions): boolean {
  return Object.keys(populates).length > 0;
}

/** Whether a fresh `findOne` could differ from the record that a write has just given. */
export function needsRereading(model: SailsModel, options: BlueprintOptions, callback: string): boolean {
  const hasMeta = Object.keys(options.meta ?? {}).some((key) => key !== 'fetch');
  return populatesAny(options) || hasMeta || callback in model._callbacks;
}
