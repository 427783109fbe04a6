import type { Model } from '../model';
import type { Session } from '../runtime/session';

/** Keys share this many locks a family, so that an update of many rows cannot fill the server's lock table. */
const LOCKS_PER_FAMILY = 1024;

/** Keeps other updates off these records until the transaction ends. One order for all prevents deadlocks. */
export async function lockRecords(session: Session, model: Model, keys: readonly unknown[]): Promise<void> {
  const slots = [...new Set(keys.map(slotOf))].sort((a, b) => a - b);
  for (const slot of slots) await session.lock(`${model.family.toLowerCase()}:${slot}`);
}

/** Spellings that a database may take for one key, such as `007` and `7` or `it` and `IT`, get one slot. */
function slotOf(key: unknown): number {
  const text = String(key)
    .normalize('NFD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
    .replace(/^0+/, '');
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = (hash * 31 + text.charCodeAt(index)) % 1_000_003;
  return hash % LOCKS_PER_FAMILY;
}
