import type { Attribute, Model, Values } from '../core/model';
import type { Dictionary } from '../core/rows/layout';
import { attributeAt } from './models';

/** What Waterline puts in place of an attribute that was left out, unless that is null. */
const FILLERS: Partial<Record<Attribute['type'], unknown>> = { string: '', number: 0, boolean: false };

export function valuesOf(model: Model, record: Dictionary): Map<Attribute, unknown> {
  const given = Object.entries(record).filter(([, value]) => value !== undefined);
  return new Map(given.map(([column, value]) => [attributeAt(model, column, 'E_INVALID_VALUE'), value]));
}

/**
 * A new record less what Waterline filled in. Only the hook knows what was `sent`; without it, every null
 * counts as left out. `strict` names the attributes whose filler is not null.
 */
export function newValuesOf(
  model: Model,
  record: Dictionary,
  sent: readonly string[] | undefined,
  strict: ReadonlySet<string>,
): Values {
  const values = valuesOf(model, record);
  for (const [attribute, value] of values) {
    if (sent?.includes(attribute.name)) continue;
    const isFiller = sent !== undefined && strict.has(attribute.name) && value === FILLERS[attribute.type];
    if (value === null || isFiller) values.delete(attribute);
  }
  return values;
}
