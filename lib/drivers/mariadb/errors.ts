import type { Failure, FailureKind } from '../../core/driver';

export interface ServerError extends Error {
  readonly errno?: number;
  readonly sqlState?: string | null;
  readonly text?: string | null;
  readonly fatal?: boolean;
}

/** The routine is not as it was read, and was not run. */
export class StaleSignature extends Error {}

export const INTERRUPTED = 1317;
/** What SIGNAL gives when it sets no number, and when it sets no text. */
const UNNUMBERED = 1644;
const NO_TEXT = /^Unhandled user-defined/;
/** No such routine, or the wrong number of arguments. */
const MISFITS = [1305, 1318];

const BY_NUMBER: Record<number, FailureKind> = {
  1048: 'notNull',
  1062: 'unique',
  1205: 'conflict',
  1213: 'conflict',
  1264: 'tooLarge',
  1265: 'badValue',
  [INTERRUPTED]: 'timeout',
  1329: 'noData',
  1364: 'notNull',
  1406: 'tooLarge',
  1451: 'foreignKey',
  1452: 'foreignKey',
  1586: 'unique',
  1643: 'noData',
  1927: 'disconnected',
  1969: 'timeout',
};
const BY_CLASS: Record<string, FailureKind> = { '08': 'disconnected', '22': 'badValue', '23': 'check' };

export function classify(thrown: unknown): Failure {
  if (thrown instanceof StaleSignature) return { kind: 'stale', code: '' };
  const { errno = 0, sqlState, text, fatal } = thrown as ServerError;
  const code = String(errno);
  if (fatal) return { kind: 'disconnected', code };
  const isNumbered = errno >= 20000 && errno <= 20999;
  if (isNumbered || sqlState === '45000') {
    const raised = { kind: 'application', text: text && !NO_TEXT.test(text) ? text : undefined } as const;
    return errno === UNNUMBERED ? { ...raised, code: '45000' } : { ...raised, code, number: errno };
  }
  return { kind: BY_NUMBER[errno] ?? BY_CLASS[sqlState?.slice(0, 2) ?? ''] ?? 'other', code, number: errno };
}

/** Whether the error says that this very routine or its package is not there as expected, and not one that it calls. */
export function isMisfitOf({ errno = 0, text }: ServerError, names: readonly string[]): boolean {
  const words = (text ?? '').toLowerCase().split(/[\s;]+/);
  return (
    MISFITS.includes(errno) && names.some((name) => words.some((word) => `.${word}`.endsWith(`.${name.toLowerCase()}`)))
  );
}
