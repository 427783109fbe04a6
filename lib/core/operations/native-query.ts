import type { TypedCell } from '../driver';
import type { Dictionary } from '../rows/layout';
import { plainRecords } from '../rows/plain-records';
import type { Session } from '../runtime/session';
import type { Operation } from '../runtime/store';
import { inferKind, toCell } from '../values/to-cell';

export interface NativeResult {
  readonly rows: Dictionary[];
  readonly rowCount: number;
}

const TRANSACTION_CONTROL = /^(?:(begin|start\s+transaction)|(commit)|rollback)(?:\s+(?:work|transaction))?\s*;?$/i;

/** Runs the user's own SQL. It is no write to `Lease`, whose savepoint would swallow the user's savepoints. */
export function nativeQuery(sql: string, values: readonly unknown[], isLeased: boolean): Operation<NativeResult> {
  const cells = values.map((value, index): TypedCell => {
    const subject = { name: `$${index + 1}` };
    const kind = typeof value === 'number' ? 'float' : inferKind(value, subject);
    return { kind, value: toCell(value, kind, subject) };
  });
  const control = isLeased ? TRANSACTION_CONTROL.exec(sql.trim()) : null;
  return {
    writes: !isLeased,
    work: async (session) => {
      if (control) return controlTransaction(session, control);
      const { columns, rows, rowCount } = await session.query(sql, cells);
      return { rows: plainRecords(columns, rows, (name) => name), rowCount };
    },
  };
}

/** A transaction begun by hand on a leased connection must stop the operations on it from committing. */
async function controlTransaction(session: Session, [, begin, commit]: RegExpExecArray): Promise<NativeResult> {
  if (commit) await session.commit();
  else if (!begin) await session.rollback();
  session.inUserTransaction = begin !== undefined;
  return { rows: [], rowCount: 0 };
}
