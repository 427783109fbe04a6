import type { Cell } from '../driver';
import { internalError } from '../errors';
import type { ReturnCode, ReturnCodes } from '../failures';
import { planCall } from '../planning/plan-call';
import type { Session } from '../runtime/session';
import { inputsOf } from '../signatures';

/** Reads the rows of the message procedure: `id`, `message` and, if it has one, `status`. */
export async function readReturnCodes(session: Session, name: string): Promise<ReturnCodes> {
  const { signatures } = session;
  const filters = signatures.capabilities.absentFilterIsNull ? signatures.named(name).flatMap(inputsOf) : [];
  const plan = planCall(signatures, name, Object.fromEntries(filters.map((filter) => [filter.name, null])));
  const codes = new Map<number, ReturnCode>();
  await session.call(plan, { reads: true, rowsWanted: Infinity }, ({ columns, rows }) => {
    const [id = -1, message = -1, status = -1] = ['id', 'message', 'status'].map((wanted) =>
      columns.findIndex((column) => column.name.toLowerCase() === wanted),
    );
    if (id < 0 || message < 0) throw internalError('its rows need the columns ID and MESSAGE.');
    for (const cells of rows) {
      // Oracle's own spelling of these numbers is negative.
      if (cells[message])
        codes.set(Math.abs(Number(cells[id])), { message: String(cells[message]), status: statusOf(cells[status]) });
    }
    return true;
  });
  return codes;
}

function statusOf(cell: Cell | undefined): number {
  const status = Number(cell ?? 400);
  if (Number.isInteger(status) && status >= 400 && status <= 599) return status;
  throw internalError(`the status ${String(cell)} is not from 400 to 599.`);
}
