import type oracledb from 'oracledb';
import type { Cell, Column } from '../../core/driver';
import { internalError } from '../../core/errors';
import { plainDecimal, shortestFloat32 } from '../../core/values/numbers';
import { withoutPadding } from '../shared/fetching';

export type Library = typeof oracledb;
export type Metadata = Pick<oracledb.Metadata<unknown>, 'name' | 'dbType'>;

interface ColumnType extends Omit<Column, 'name'> {
  readonly fetchAs?: 'DB_TYPE_VARCHAR' | 'DB_TYPE_RAW';
  readonly convert?: (value: never) => Cell;
  /** Its first batch may come short although rows remain. */
  readonly isLarge?: boolean;
}

const TEXT: ColumnType = { kind: 'text' };
const PADDED: ColumnType = { kind: 'text', convert: withoutPadding };
const LARGE_TEXT: ColumnType = { kind: 'text', fetchAs: 'DB_TYPE_VARCHAR', isLarge: true };
const INSTANT: ColumnType = { kind: 'timestamp', convert: (time: Date) => time.toISOString() };
const AS_JSON: ColumnType = { kind: 'json', comparesAs: 'nothing', convert: (value: unknown) => JSON.stringify(value) };

/** By the name of oracledb's type. Numbers are fetched as text, since oracledb would round them. */
const COLUMN_TYPES: Record<string, ColumnType> = {
  DB_TYPE_NUMBER: { kind: 'decimal', fetchAs: 'DB_TYPE_VARCHAR', convert: numberCell },
  DB_TYPE_BINARY_INTEGER: { kind: 'integer' },
  DB_TYPE_BINARY_FLOAT: { kind: 'float', convert: shortestFloat32 },
  DB_TYPE_BINARY_DOUBLE: { kind: 'float' },
  DB_TYPE_BOOLEAN: { kind: 'boolean' },
  DB_TYPE_VARCHAR: TEXT,
  DB_TYPE_NVARCHAR: TEXT,
  DB_TYPE_LONG: TEXT,
  DB_TYPE_LONG_NVARCHAR: TEXT,
  DB_TYPE_ROWID: TEXT,
  DB_TYPE_UROWID: TEXT,
  DB_TYPE_XMLTYPE: { kind: 'text', isLarge: true },
  DB_TYPE_CHAR: PADDED,
  DB_TYPE_NCHAR: PADDED,
  DB_TYPE_CLOB: LARGE_TEXT,
  DB_TYPE_NCLOB: LARGE_TEXT,
  DB_TYPE_RAW: { kind: 'binary' },
  DB_TYPE_LONG_RAW: { kind: 'binary' },
  DB_TYPE_BLOB: { kind: 'binary', fetchAs: 'DB_TYPE_RAW', isLarge: true },
  DB_TYPE_DATE: { kind: 'datetime', convert: wallClockCell },
  DB_TYPE_TIMESTAMP: { kind: 'timestamp', convert: wallClockCell },
  DB_TYPE_TIMESTAMP_TZ: INSTANT,
  DB_TYPE_TIMESTAMP_LTZ: INSTANT,
  DB_TYPE_INTERVAL_YM: AS_JSON,
  DB_TYPE_INTERVAL_DS: AS_JSON,
  DB_TYPE_OBJECT: AS_JSON,
  DB_TYPE_JSON: { ...LARGE_TEXT, kind: 'json' },
  DB_TYPE_VECTOR: { ...LARGE_TEXT, kind: 'json' },
};

/** Given in full on every execute, since an option left out falls back to a setting that other code can change. */
export function fetchOptions(library: Library): oracledb.ExecuteOptions {
  return {
    autoCommit: false,
    outFormat: library.OUT_FORMAT_ARRAY,
    maxRows: 0,
    dbObjectAsPojo: true,
    fetchTypeHandler: ({ dbType }) => {
      const fetchAs = COLUMN_TYPES[dbType!.name]?.fetchAs;
      // The converter keeps `oracledb.future` from parsing a text column that holds JSON.
      return {
        type: fetchAs ? library[fetchAs] : dbType,
        converter: fetchAs && ((value: unknown) => value),
      } as oracledb.FetchTypeResponse;
    },
  };
}

export function columnsOf(metadata: readonly Metadata[]): Column[] {
  return metadata.map((column) => {
    const { kind, comparesAs } = typeOf(column);
    return { name: column.name, kind, comparesAs };
  });
}

export function hasLargeColumn(metadata: readonly Metadata[]): boolean {
  return metadata.some((column) => typeOf(column).isLarge);
}

/** Converts in place. */
export function cellsOf(metadata: readonly Metadata[], rows: unknown[][]): Cell[][] {
  metadata.forEach((column, index) => {
    const { convert } = typeOf(column);
    if (convert) for (const row of rows) if (row[index] !== null) row[index] = convert(row[index] as never);
  });
  return rows as Cell[][];
}

/** Oracle prints a half as `.5`, or in Thick mode perhaps as `,5`. */
export function numberCell(text: string): string {
  return /^-?\d+(\.\d+)?$/.test(text) ? text : (plainDecimal(text.replace(',', '.')) ?? text);
}

function typeOf({ name, dbType }: Metadata): ColumnType {
  const type = COLUMN_TYPES[dbType!.name];
  if (type) return type;
  throw internalError(`The column ${name} has the type ${dbType!.columnTypeName}, which cannot be fetched.`);
}

/** oracledb reads a zone-less time in this process's zone. Its clock face is the UTC time that was stored. */
function wallClockCell(local: Date): string {
  const utc = new Date(0);
  utc.setUTCFullYear(local.getFullYear(), local.getMonth(), local.getDate());
  utc.setUTCHours(local.getHours(), local.getMinutes(), local.getSeconds(), local.getMilliseconds());
  return utc.toISOString();
}
