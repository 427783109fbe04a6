import { reportStatements } from '../../core/diagnostics';
import { internalError } from '../../core/errors';
import { identityStatement, lockStatement } from './statements';
import type { Outcome, Result, Statement, Wire } from './wire';

const BEGIN = { text: 'BEGIN' };
const ROLLBACK = { text: 'ROLLBACK' };
export const COMMIT = { text: 'COMMIT' };

/** The transaction on a wire. What needs no answer waits, and travels with the next statement that does. */
export class Transaction {
  private isOpen = false;
  private isAbandoned = false;
  private waiting: Statement[] = [];
  private locks: { schema: string; name: string }[] = [];

  constructor(
    private readonly wire: Wire,
    private readonly identity: string | undefined,
  ) {}

  /** Nothing has happened in it yet, so a failure can be undone by starting over. */
  get isFresh(): boolean {
    return !this.isOpen && this.waiting.length === 0;
  }

  defer(...texts: string[]): void {
    for (const text of texts) this.waiting.push({ text });
  }

  lock(schema: string, name: string): void {
    this.locks.push({ schema, name });
    this.waiting.push(lockStatement('xact_lock', schema, name));
  }

  /** The outcome of these statements alone. An error in what travelled ahead of them is thrown. */
  async attempt(statements: readonly Statement[]): Promise<Outcome> {
    const ahead = this.isOpen
      ? []
      : this.identity === undefined
        ? [BEGIN]
        : [BEGIN, identityStatement(this.identity, 'transaction')];
    ahead.push(...this.waiting.splice(0));
    this.isOpen = true;
    const { results, error } = await this.send([...ahead, ...statements]);
    if (error && results.length < ahead.length) throw error;
    if (!error && statements.at(-1) === COMMIT) this.forget();
    return { results: results.slice(ahead.length), error };
  }

  async run(statements: readonly Statement[]): Promise<readonly Result[]> {
    return resultsOf(await this.attempt(statements));
  }

  async script(text: string): Promise<readonly Result[]> {
    if (!this.isOpen || this.waiting.length > 0) await this.run([]);
    return this.sendScript(text);
  }

  /** Commits, then runs a statement with no transaction around it. The identity and the locks last through it. */
  async runOutside({ text, values = [] }: Statement): Promise<readonly Result[]> {
    const { identity, locks } = this;
    const before = locks.map(({ schema, name }) => lockStatement('lock', schema, name));
    const after = locks.map(({ schema, name }) => lockStatement('unlock', schema, name));
    if (identity !== undefined) {
      before.push(identityStatement(identity, 'connection'));
      after.push(identityStatement('', 'connection'));
    }
    if (before.length > 0 || !this.isFresh) await this.run([...before, COMMIT]);
    try {
      return values.length > 0 ? resultsOf(await this.send([{ text, values }])) : await this.sendScript(text);
    } finally {
      if (after.length > 0) await this.send(after);
      for (const { schema, name } of locks) this.lock(schema, name);
    }
  }

  async commit(): Promise<void> {
    if (!this.isOpen) return this.forget();
    const [result] = await this.run([COMMIT]);
    if (result?.tag === 'ROLLBACK')
      throw internalError('An earlier statement of the transaction failed, so it was rolled back.');
  }

  async rollback(): Promise<void> {
    const { isOpen } = this;
    this.forget();
    if (isOpen) resultsOf(await this.send([ROLLBACK]));
  }

  /** Stops a call that outlived its time limit from sending more on a wire that is no longer its own. */
  abandon(): void {
    this.isAbandoned = true;
  }

  private forget(): void {
    this.isOpen = false;
    this.waiting = [];
    this.locks = [];
  }

  private send(statements: readonly Statement[]): Promise<Outcome> {
    this.announce(statements.map(({ text }) => text));
    return this.wire.send(statements);
  }

  private async sendScript(text: string): Promise<readonly Result[]> {
    this.announce([text]);
    return resultsOf(await this.wire.script(text));
  }

  private announce(texts: readonly string[]): void {
    if (this.isAbandoned) throw new Error('The connection was aborted.');
    reportStatements(texts);
  }
}

function resultsOf({ results, error }: Outcome): readonly Result[] {
  if (error) throw error;
  return results;
}
