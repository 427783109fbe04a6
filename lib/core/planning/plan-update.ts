import { isDeepStrictEqual } from 'node:util';
import { errorOf } from '../errors';
import { type Attribute, listNames, type Values } from '../model';
import { quoted } from '../names';
import { type Row, valueIn } from '../rows/layout';
import { refusalOf } from '../values/bind';
import { ambiguity, best } from './choice';
import type { Family, Overload } from './family';
import { inputsForRow, refusalBy, type RowInputs } from './row-inputs';
import type { Invocation } from './signature-set';

export interface UpdateStep extends Invocation {
  /** The pending attributes that this call writes. */
  readonly covers: readonly Attribute[];
}

/** Refuses, before any connection is needed, a value that is nonsense to every overload that takes it. */
export function checkUpdateValues(family: Family, values: Values): void {
  const overloads = family.require('update');
  for (const [attribute, value] of values) {
    const refusals = overloads.flatMap(({ takes }) => {
      const parameter = takes.get(attribute);
      return parameter ? [refusalOf(parameter, value, attribute)] : [];
    });
    if (refusals[0] && refusals.every(Boolean)) throw refusals[0];
  }
}

/** Whether some call could write back a value that it read, and so undo another request's change. */
export function mayWriteBack(family: Family): boolean {
  return family.overloads.update.some(({ takes, others }) => takes.size + others.length > 2);
}

/** The calls that together write the `pending` ones of `values` to the row. */
export function planUpdate(family: Family, row: Row, values: Values, pending: ReadonlySet<Attribute>): UpdateStep[] {
  const { key } = family.model;
  const overloads = family.require('update');
  const left = new Set([...pending].filter((attribute) => attribute !== key));
  const coverOf = ({ takes }: Overload): Attribute[] => [...left].filter((attribute) => takes.has(attribute));
  const relevant = overloads.filter((overload) => coverOf(overload).length > 0);
  const accepting = relevant.length > 1 ? relevant.filter((overload) => !refusalBy(overload, values)) : relevant;
  const candidates = accepting.map((overload) => inputsForRow(family, overload, row, values));
  const callable = candidates.filter(({ missing, ambiguous }) => missing.length === 0 && !ambiguous);

  const steps: UpdateStep[] = [];
  for (;;) {
    const useful = callable.filter(({ overload }) => coverOf(overload).length > 0);
    const choice = best(useful, ({ overload, inputs }) => [coverOf(overload).length, -inputs.length]);
    if (!choice) break;
    const covers = coverOf(choice.overload);
    steps.push({ routine: choice.overload.routine, inputs: choice.inputs, covers });
    for (const attribute of covers) left.delete(attribute);
  }

  if (pending.has(key)) left.add(key);
  const stuck = [...left].find(
    (attribute) => !attribute.automatic && !isUnchanged(row, attribute, values.get(attribute)),
  );
  if (stuck) throw cannotChange(family, stuck, candidates);
  return steps;
}

function isUnchanged(row: Row, attribute: Attribute, value: unknown): boolean {
  const field = row.layout.find(attribute);
  if (!field) return false;
  if (isDeepStrictEqual(valueIn(row, attribute), value)) return true;
  const cell = row.cells[field.index] ?? null;
  if (cell === null || value === null || value === '')
    return cell === null && value === '' && field.column.kind !== 'text';
  return field.ordering.compare(cell, field.ordering.operand(value)) === 0;
}

function cannotChange({ model, overloads }: Family, attribute: Attribute, candidates: readonly RowInputs[]): Error {
  const nearest = candidates.find(({ overload }) => attribute !== model.key && overload.takes.has(attribute));
  if (nearest?.missing.length === 0) return ambiguity(nearest.overload.routine);
  if (nearest) {
    return errorOf('E_NO_OVERLOAD', `To change ${quoted(attribute.name)}, send ${nearest.missing.join(', ')} as well.`);
  }
  const changeable = new Set(overloads.update.flatMap(({ takes }) => [...takes.keys()]));
  changeable.delete(model.key);
  return errorOf('E_NO_OVERLOAD', `${quoted(attribute.name)} cannot be changed. These can: ${listNames(changeable)}.`);
}
