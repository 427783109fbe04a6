import type { Batch, Binding, Call, Receiver } from '../../core/driver';
import { isCursor, outputsOf, type Parameter, type Routine } from '../../core/signatures';
import { batchSize } from '../shared/fetching';
import { CURSOR_NAME, ONE_ROW } from './catalog';
import { isMissingCursor } from './errors';
import { fetchStatement, offeredName, quote } from './statements';
import { COMMIT, type Transaction } from './transaction';
import { cellsOf, columnsOf } from './values';
import type { Result, Statement } from './wire';

// A FETCH from a cursor that was never opened fails, and would take the call's work with it.
const BEFORE_FETCH = { text: 'SAVEPOINT sails_fetch' };

/** Routines that were seen to name their own cursor. */
const namesOwnCursor = new WeakSet<Routine>();

/** Runs the call and reads its cursors. The first batch travels with the call if the cursor's name can be foreseen. */
export async function runCall(
  transaction: Transaction,
  statement: Statement,
  call: Call,
  receive: Receiver,
  expected: readonly Statement[],
): Promise<Binding[]> {
  const { routine, rowsWanted } = call;
  const cursors = outputsOf(routine).filter(isCursor);
  const foreseen = foreseenCursor(routine);
  const size = batchSize(rowsWanted, 0);
  const commits = call.commitFollows && (cursors.length === 0 || (foreseen !== undefined && size >= rowsWanted));
  const statements = firstTripOf(statement, call);

  const { results, error } = await transaction.attempt(commits ? [...statements, COMMIT] : statements, expected);
  const [answer, , firstBatch] = results;
  if (error && (!answer || !isMissingCursor(error))) throw error;
  const hasCommitted = commits && !error;
  if (error) transaction.defer('ROLLBACK TO sails_fetch');
  if (foreseen !== undefined && !hasCommitted) transaction.defer('RELEASE sails_fetch');

  const outputs = outputsIn(routine, answer!);
  const names = cursors.map((cursor) => {
    const returned = outputs.find(({ parameter }) => parameter === cursor);
    return returned ? returned.value : offeredName(routine, cursor);
  });
  for (const [set, name] of names.entries()) {
    if (typeof name !== 'string') continue;
    if (foreseen !== undefined && name !== foreseen) namesOwnCursor.add(routine);
    const first = name === foreseen ? firstBatch : await fetchIfOpen(transaction, name, size);
    if (!first) continue;
    await readCursor(transaction, name, first, call, (result) => receive(batchOf(result, set, cursors[set]!)));
    if (!hasCommitted) transaction.defer(`CLOSE ${quote(name)}`);
  }
  return outputs.filter(({ parameter }) => !isCursor(parameter));
}

export function firstTripOf(
  statement: Statement,
  { routine, rowsWanted }: Pick<Call, 'routine' | 'rowsWanted'>,
): Statement[] {
  const name = foreseenCursor(routine);
  return name === undefined ? [statement] : [statement, BEFORE_FETCH, fetchStatement(name, batchSize(rowsWanted, 0))];
}

function foreseenCursor(routine: Routine): string | undefined {
  const cursors = outputsOf(routine).filter(isCursor);
  return cursors.length === 1 && !namesOwnCursor.has(routine) ? offeredName(routine, cursors[0]!) : undefined;
}

/** The answer's one row has a column for each output, in their order. */
export function outputsIn(routine: Routine, answer: Result): Binding[] {
  const [cells] = cellsOf(answer);
  if (!cells) return [];
  const columns = columnsOf(answer);
  const outputs = outputsOf(routine).filter(({ type }) => type !== CURSOR_NAME);
  // OUT parameters are no part of a function's signature, so the server cannot tell us that they have changed.
  const isAsKnown = outputs.length <= 1 || outputs.every(({ name }, index) => name === columns[index]?.name);
  if (isAsKnown)
    return outputs.map((parameter, index) => ({ parameter, kind: columns[index]!.kind, value: cells[index] ?? null }));
  return columns.map(({ name, kind }, index) => ({
    parameter: outputs.find((output) => output.name === name) ?? {
      name,
      mode: 'out',
      type: { kind, native: kind },
      hasDefault: false,
    },
    kind,
    value: cells[index] ?? null,
  }));
}

async function fetchIfOpen(transaction: Transaction, name: string, size: number): Promise<Result | undefined> {
  const { results, error } = await transaction.attempt([BEFORE_FETCH, fetchStatement(name, size)]);
  if (error && !isMissingCursor(error)) throw error;
  if (error) transaction.defer('ROLLBACK TO sails_fetch');
  transaction.defer('RELEASE sails_fetch');
  return results[1];
}

async function readCursor(
  transaction: Transaction,
  name: string,
  first: Result,
  { rowsWanted }: Call,
  take: (result: Result) => ReturnType<Receiver>,
): Promise<void> {
  let result = first;
  for (let fetched = 0; ;) {
    const isLast = result.rows.length < batchSize(rowsWanted, fetched);
    fetched += result.rows.length;
    if (!(await take(result)) || isLast || fetched >= rowsWanted) return;
    result = (await transaction.run([fetchStatement(name, batchSize(rowsWanted, fetched))]))[0]!;
  }
}

function batchOf(result: Result, set: number, source: Parameter): Batch {
  const rows = cellsOf(result);
  // A function of a composite type returns NULL when it finds nothing, and that is selected as a row of NULLs.
  const isNothing = source.type === ONE_ROW && rows[0]?.every((cell) => cell === null);
  return { set, source, columns: columnsOf(result), rows: isNothing ? [] : rows };
}
