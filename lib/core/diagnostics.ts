import { channel } from 'node:diagnostics_channel';
import { debuglog } from 'node:util';

/** What the `sails-oracle-sp:call` channel says of each call. It never holds a value. */
export interface CallEvent {
  readonly datastore: string;
  readonly routine: string;
  /** In ms, fetches included. */
  readonly duration: number;
  /** The rows fetched, before any filter. */
  readonly rows: number;
  /** `ok`, or the error's code. */
  readonly outcome: string;
}

export const callChannel = channel('sails-oracle-sp:call');

const statementChannel = channel('sails-oracle-sp:statement');
const debug = debuglog('sails-oracle-sp');

/** Drivers report here the text of what they send in one go. Values are bound, so the text holds none. */
export function reportStatements(statements: readonly string[]): void {
  if (debug.enabled) debug('%s', statements.join('; '));
  if (statementChannel.hasSubscribers) statementChannel.publish({ statements });
}
