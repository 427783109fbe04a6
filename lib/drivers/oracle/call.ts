import type oracledb from 'oracledb';
import type { Batch, Binding, Call, Cell, Receiver } from '../../core/driver';
import { isCursor, type Parameter } from '../../core/signatures';
import { batchSize } from '../shared/fetching';
import { isUnopenedCursor, type OracleError } from './errors';
import { LONGEST_VARCHAR2, PARAMETER_TYPES } from './parameter-types';
import { type Block, type Slot, UNOPENED } from './statements';
import { cellsOf, columnsOf, hasLargeColumn, type Library } from './values';

export type Execute = (
  sql: string,
  binds: oracledb.BindParameters,
  options?: oracledb.ExecuteOptions,
) => Promise<oracledb.Result<unknown>>;

type Cursor = oracledb.ResultSet<unknown[]>;

const SIZED_TYPES = ['DB_TYPE_VARCHAR', 'DB_TYPE_NVARCHAR', 'DB_TYPE_RAW'];
const LOB_TYPES = ['DB_TYPE_CLOB', 'DB_TYPE_NCLOB', 'DB_TYPE_BLOB'];

/** Runs the block, reads its LOBs and cursors, and closes every one of them whatever happens. */
export async function runCall(
  library: Library,
  execute: Execute,
  block: Block,
  call: Call,
  receive: Receiver,
): Promise<Binding[]> {
  const binds = Object.fromEntries(block.slots.map((slot, index) => [`b${index + 1}`, bindOf(library, slot, call)]));
  const size = batchSize(call.rowsWanted, 0);
  let result: oracledb.Result<unknown>;
  try {
    result = await execute(block.text, binds, { resultSet: true, prefetchRows: size, fetchArraySize: size });
  } catch (error) {
    // The routine has run, and that cursor was its only output.
    if (isUnopenedCursor(error as OracleError)) return [];
    throw error;
  }

  const outBinds = (result.outBinds ?? {}) as Record<string, unknown>;
  const returned = block.slots.flatMap((slot, index) =>
    slot.direction === 'in' ? [] : [{ ...slot, value: outBinds[`b${index + 1}`] ?? null }],
  );
  const cursors = [
    ...returned
      .filter(({ parameter, value }) => isCursor(parameter) && value)
      .map(({ parameter, value }) => ({ source: parameter, cursor: value as Cursor })),
    ...(result.implicitResults ?? []).map((cursor) => ({ source: undefined, cursor: cursor as Cursor })),
  ];
  const lobs = returned
    .filter(({ type, value }) => value && LOB_TYPES.includes(type))
    .map(({ value }) => value as oracledb.Lob);
  try {
    const outputs: Binding[] = [];
    for (const { parameter, value } of returned) {
      if (!isCursor(parameter)) outputs.push(await outputOf(parameter, value, lobs.includes(value as oracledb.Lob)));
    }
    for (const [set, { source, cursor }] of cursors.entries())
      await readCursor(cursor, call, (rows) => receive({ set, source, ...rows }));
    return outputs;
  } finally {
    for (const lob of lobs) lob.destroy();
    // Closing fails only on a dead connection, whose own error says more.
    for (const { cursor } of cursors) await cursor.close().catch(() => {});
  }
}

/** Always a descriptor with a type: oracledb would take a bare object for a descriptor, and a bare NULL for text. */
function bindOf(library: Library, slot: Slot, { inputs }: Call): oracledb.BindParameter {
  const { parameter, direction } = slot;
  const maxSize = direction !== 'in' && SIZED_TYPES.includes(slot.type) ? { maxSize: LONGEST_VARCHAR2 } : {};
  if (direction === 'out') return { dir: library.BIND_OUT, type: library[slot.type], ...maxSize };
  const cell = inputs.find((input) => input.parameter === parameter)?.value ?? null;
  const { encode } = PARAMETER_TYPES.get(parameter.type.native)!;
  const { type, value } = cell !== null && encode ? encode(cell as never) : { type: slot.type, value: cell };
  return {
    dir: direction === 'in' ? library.BIND_IN : library.BIND_INOUT,
    type: library[type],
    val: value,
    ...maxSize,
  };
}

async function outputOf(parameter: Parameter, value: unknown, isLob: boolean): Promise<Binding> {
  const { kind, decode } = PARAMETER_TYPES.get(parameter.type.native)!;
  const empty = kind === 'binary' ? Buffer.alloc(0) : '';
  const read = isLob ? ((await (value as oracledb.Lob).getData()) ?? empty) : value;
  return { parameter, kind, value: read !== null && decode ? decode(read as never) : (read as Cell) };
}

async function readCursor(
  cursor: Cursor,
  { rowsWanted }: Call,
  take: (rows: Pick<Batch, 'columns' | 'rows'>) => ReturnType<Receiver>,
): Promise<void> {
  const { metaData } = cursor;
  if (rowsWanted === 0 || metaData[0]?.name === UNOPENED) return;
  const columns = columnsOf(metaData);
  const endsOnShortBatch = !hasLargeColumn(metaData);
  for (let fetched = 0; fetched < rowsWanted;) {
    const size = batchSize(rowsWanted, fetched);
    const rows = cellsOf(metaData, await cursor.getRows(size));
    const isLast = rows.length === 0 || (endsOnShortBatch && rows.length < size);
    fetched += rows.length;
    if (!(await take({ columns, rows })) || isLast) return;
  }
}
