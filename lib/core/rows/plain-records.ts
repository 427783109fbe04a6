import type { Cell, Column } from '../driver';
import { decoderFor } from '../values/from-cell';
import type { Dictionary } from './layout';

/** Rows that belong to no model, each value in the form that is natural to its kind. */
export function plainRecords(
  columns: readonly Column[],
  rows: readonly Cell[][],
  rename: (name: string) => string,
): Dictionary[] {
  const taken = new Set<string>();
  const fields = columns.map((column) => {
    // Two columns of one name must not hide each other.
    let name = rename(column.name);
    for (let copy = 1; taken.has(name); copy++) name = `${rename(column.name)}_${copy}`;
    taken.add(name);
    return { name, decode: decoderFor(column.kind, column) };
  });
  return rows.map((cells) =>
    Object.fromEntries(
      fields.map(({ name, decode }, index) => [name, cells[index] === null ? null : decode(cells[index]!)]),
    ),
  );
}
