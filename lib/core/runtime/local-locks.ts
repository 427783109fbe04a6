import { errorOf } from '../errors';
import { Gate } from './gate';

/** Named locks within this process, for an engine that has no advisory locks. */
export class LocalLocks {
  private readonly gates = new Map<string, Gate>();

  constructor(private readonly timeout: number) {}

  /** Resolves to the function that unlocks. */
  async lock(name: string): Promise<() => void> {
    const gate = this.gates.get(name) ?? new Gate({ max: 1, queueMax: Infinity, timeout: this.timeout, refusal });
    this.gates.set(name, gate);
    await gate.enter();
    return () => {
      gate.leave();
      if (gate.figures.borrowed === 0) this.gates.delete(name);
    };
  }
}

function refusal(): Error {
  return errorOf('E_TIMEOUT', undefined, { detail: 'Another update held the record for longer than callTimeout.' });
}
