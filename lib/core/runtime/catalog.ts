import type { Capabilities } from '../driver';
import { errorOf, explain } from '../errors';
import type { ReturnCodes } from '../failures';
import { suggestion } from '../names';
import { readReturnCodes } from '../operations/return-codes';
import { SignatureSet } from '../planning/signature-set';
import type { Settings } from '../settings';
import { formatRoutine } from '../signatures';
import { settlesWithin } from './deadline';
import type { Session } from './session';

const DEFAULT_MESSAGE_ROUTINE = 'return_codes_r';
const RECHECK_INTERVAL = 250;
const SHARED_READING_PATIENCE = 1000;

/** The package's signatures and return codes, read at lift and again when a call shows them to be stale. */
export class Catalog {
  signatures: SignatureSet;
  returnCodes: ReturnCodes = new Map();
  private reloading: Promise<void> | undefined;
  private readAt = 0;
  private mostRoutines = 0;

  constructor(
    private readonly settings: Settings,
    private readonly capabilities: Capabilities,
    private readonly warn: (message: string) => void,
  ) {
    this.signatures = new SignatureSet([], capabilities, settings.cursorName);
  }

  /** The last reading may have caught a deployment halfway, so a request that fits nothing deserves another. */
  get isInDoubt(): boolean {
    return this.signatures.routines.length < this.mostRoutines && performance.now() - this.readAt > RECHECK_INTERVAL;
  }

  async load(session: Session): Promise<void> {
    const routines = await session.describe();
    if (routines.length === 0) throw errorOf('E_SETUP', 'The package has no routine that this account may execute.');
    const { cursorName, findCustomExceptions } = this.settings;
    this.signatures = new SignatureSet(routines, this.capabilities, cursorName);
    this.readAt = performance.now();
    this.mostRoutines = Math.max(this.mostRoutines, routines.length);

    const name = findCustomExceptions ?? DEFAULT_MESSAGE_ROUTINE;
    const [routine] = this.signatures.named(name);
    if (routine) {
      this.returnCodes = await readReturnCodes(session, name).catch((error: unknown) => {
        throw errorOf('E_SETUP', `${formatRoutine(routine)} could not be read: ${explain(error)}`);
      });
    } else if (findCustomExceptions) {
      const advice = suggestion(name, this.signatures.names());
      throw errorOf('E_SETUP', `\`findCustomExceptions\` names ${name}, which the package lacks.${advice}`);
    }
  }

  /** Reads again on the caller's connection, once for all who found `stale` wanting. A failure keeps what was known. */
  async reload(session: Session, stale: SignatureSet): Promise<void> {
    const read = (): Promise<void> =>
      this.load(session).catch((error: unknown) => this.warn(`The package could not be read again: ${explain(error)}`));
    if (!this.reloading) {
      if (this.signatures === stale) await (this.reloading = read().finally(() => (this.reloading = undefined)));
      return;
    }
    // That reading may be queued behind a deployment, which in turn waits for a lock that this session holds.
    if (!(await settlesWithin(SHARED_READING_PATIENCE, this.reloading)) && this.signatures === stale) await read();
  }
}
