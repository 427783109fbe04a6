import type { Binding, Capabilities } from '../driver';
import type { Model } from '../model';
import { outputsOf, type Parameter, type Routine } from '../signatures';
import { Family } from './family';

/** A routine with the values to call it with. */
export interface Invocation {
  readonly routine: Routine;
  readonly inputs: readonly Binding[];
}

/** The package's signatures at one moment. */
export class SignatureSet {
  private readonly byName = new Map<string, Routine[]>();
  private readonly families = new WeakMap<Model, Family>();

  constructor(
    readonly routines: readonly Routine[],
    readonly capabilities: Capabilities,
    readonly cursorName: string,
  ) {
    for (const routine of routines) {
      const name = routine.name.toLowerCase();
      this.byName.set(name, [...this.named(name), routine]);
    }
  }

  names(): string[] {
    return [...this.byName.keys()];
  }

  named(name: string): readonly Routine[] {
    return this.byName.get(name.toLowerCase()) ?? [];
  }

  /** The names that end in `_c`, `_r`, `_u` or `_d`, less that ending. */
  familyNames(): string[] {
    return [...new Set(this.names().flatMap((name) => /^(.+)_[crud]$/.exec(name)?.[1] ?? []))];
  }

  family(model: Model): Family {
    let family = this.families.get(model);
    if (!family) this.families.set(model, (family = new Family(model, this)));
    return family;
  }

  /** Whether the database could not tell a call with these inputs from a call of another overload. */
  isAmbiguous(routine: Routine, inputs: readonly Parameter[]): boolean {
    const passed = [...inputs, ...outputsOf(routine).filter((output) => output !== routine.result)];
    const twinOf = (parameter: Parameter, among: readonly Parameter[]): boolean =>
      among.some(({ name, type }) => name === parameter.name && type.native === parameter.type.native);
    return this.named(routine.name).some(
      (rival) =>
        rival !== routine &&
        rival.kind === routine.kind &&
        passed.every((parameter) => twinOf(parameter, rival.parameters)) &&
        rival.parameters.every((parameter) => parameter.hasDefault || twinOf(parameter, passed)),
    );
  }
}
