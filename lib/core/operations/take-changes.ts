import { errorOf, explain, internalError } from '../errors';
import { planCall } from '../planning/plan-call';
import type { SignatureSet } from '../planning/signature-set';
import type { Operation } from '../runtime/store';

/** Few enough for their records to be read by key. */
export const CHANGES_AT_ONCE = 100;

const ARGUMENTS = { max: CHANGES_AT_ONCE };
const COLUMNS = ['family', 'verb', 'record_id'];

export interface Change {
  readonly family: string;
  readonly verb: string;
  readonly key: string;
}

export function checkChangeRoutine(signatures: SignatureSet, name: string): void {
  try {
    planCall(signatures, name, ARGUMENTS);
  } catch (error) {
    throw errorOf('E_SETUP', `\`changes\` needs ${name}(p_max, p_details): ${explain(error)}`);
  }
}

/** Removes the oldest rows from the outbox. It runs in the caller's transaction, whose failure undoes all of it. */
export function takeChanges(name: string): Operation<Change[]> {
  return {
    writes: false,
    work: async (session) => {
      // Processes take turns, or one record's events could overtake each other.
      await session.lock('changes');
      return session.step(async () => {
        const changes: Change[] = [];
        const plan = planCall(session.signatures, name, ARGUMENTS);
        await session.call(plan, { reads: false, rowsWanted: Infinity }, ({ columns, rows }) => {
          const positions = COLUMNS.map((wanted) =>
            columns.findIndex((column) => column.name.toLowerCase() === wanted),
          );
          if (positions.includes(-1))
            throw internalError(`The rows of ${name} need the columns ${COLUMNS.join(', ')}.`);
          for (const cells of rows) {
            const [family, verb, key] = positions.map((position) => String(cells[position])) as [
              string,
              string,
              string,
            ];
            changes.push({ family: family.trim().toLowerCase(), verb: verb.trim().toLowerCase(), key });
          }
          return true;
        });
        return changes;
      });
    },
  };
}
