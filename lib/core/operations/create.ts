import type { TypedCell } from '../driver';
import { hasCode, internalError } from '../errors';
import { attributeFor, type Model, type Values } from '../model';
import { planCreate } from '../planning/plan-create';
import { equals, queryOf } from '../query';
import { Layout, type Row, valueIn } from '../rows/layout';
import type { Session } from '../runtime/session';
import type { Operation } from '../runtime/store';
import { stemOf } from '../signatures';
import { findRows } from './find';

/** Creates all of the records or none. With `present`, it gives what that makes of each new row. */
export function create<T>(model: Model, records: readonly Values[], present?: (row: Row) => T): Operation<T[]> {
  return {
    writes: true,
    check: (signatures) => records.forEach((values) => planCreate(signatures.family(model), values)),
    work: async (session) => {
      const created: T[] = [];
      for (const values of records) {
        const known = await session.step(() => callCreate(session, model, values));
        if (present) created.push(present(await readBack(session, model, known)));
      }
      return created;
    },
  };
}

/** Gives what the call tells of the new record: its cursor's row, then its OUT values, then what was sent. */
async function callCreate(session: Session, model: Model, values: Values): Promise<Row> {
  const plan = planCreate(session.signatures.family(model), values);
  let told: TypedCell[] = [];
  const names: string[] = [];
  const outputs = await session.call(plan, { reads: false, rowsWanted: 1 }, ({ source, columns, rows: [cells] }) => {
    if (source !== plan.overload.cursor || !cells) return false;
    // A routine may select other things before the key, so a later result set has the last word.
    told = [...columns.map(({ kind }, index) => ({ kind, value: cells[index] ?? null })), ...told];
    names.unshift(...columns.map(({ name }) => name));
    return false;
  });
  const returned = outputs.filter(({ value }) => value !== null);
  told.push(...returned);
  names.push(...returned.map(({ parameter }) => stemOf(parameter)));

  const sent = plan.inputs.filter(({ value }) => value !== null);
  const facts = [...told, ...sent];
  names.push(...sent.map(({ parameter }) => stemOf(parameter)));
  const hasKey = names.some((name) => attributeFor(model, name) === model.key);
  if (!hasKey && told.length === 1) {
    const isResult = returned[0] !== undefined && returned[0].parameter === plan.routine.result;
    if (isResult || soundsLikeKey(model, names[0]!)) names[0] = model.key.column;
  }
  const columns = facts.map(({ kind }, index) => ({ name: names[index]!, kind }));
  return { layout: Layout.of(model, columns), cells: facts.map(({ value }) => value) };
}

/** Any other lone value may be a status or a count, and would name someone else's record. */
function soundsLikeKey(model: Model, name: string): boolean {
  const core = name.toLowerCase().replace(/^(new|out|o)_|_out$/g, '');
  const isKeyName = ['id', 'key', 'last_insert_id()', model.key.column.toLowerCase()].includes(core);
  return isKeyName && !attributeFor(model, name);
}

async function readBack(session: Session, model: Model, known: Row): Promise<Row> {
  const key = valueIn(known, model.key) ?? null;
  if (key === null) {
    throw internalError(`${model.family}_c must give the new ${model.key.column} in its cursor or an OUT parameter.`);
  }
  try {
    // `_r` may hide the new record from its maker.
    const [row = known] = await findRows(session, model, queryOf([equals(model.key, key)], 1));
    return row;
  } catch (error) {
    if (hasCode(error, 'E_NO_VERB', 'E_NO_OVERLOAD')) return known;
    throw error;
  }
}
