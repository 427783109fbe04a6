import { errorOf } from '../errors';
import { type Attribute, attributeFor, type Model } from '../model';
import { inputsOf, isCursor, obstacleOf, outputsOf, type Parameter, type Routine, stemOf } from '../signatures';
import type { SignatureSet } from './signature-set';

export const SUFFIXES = { create: '_c', find: '_r', update: '_u', destroy: '_d' } as const;
export type Verb = keyof typeof SUFFIXES;
export const VERBS = Object.keys(SUFFIXES) as Verb[];

/** A routine as one model sees it. */
export interface Overload {
  readonly routine: Routine;
  /** The inputs that stand for an attribute. */
  readonly takes: ReadonlyMap<Attribute, Parameter>;
  /** The inputs that do not. */
  readonly others: readonly Parameter[];
  /** The cursor that holds the records. Without one, they are the first unnamed result set. */
  readonly cursor: Parameter | undefined;
}

export interface Disabled {
  readonly routine: Routine;
  readonly reason: string;
}

/** The routines that serve one model. */
export class Family {
  readonly overloads = { create: [], find: [], update: [], destroy: [] } as Record<Verb, Overload[]>;
  readonly disabled: Disabled[] = [];

  constructor(
    readonly model: Model,
    readonly signatures: SignatureSet,
  ) {
    for (const verb of VERBS) {
      for (const routine of signatures.named(model.family + SUFFIXES[verb])) {
        const overload = this.overloadOf(routine, verb);
        const reason = obstacleOf(routine) ?? this.misfitOf(overload, verb);
        if (reason) this.disabled.push({ routine, reason });
        else this.overloads[verb].push(overload);
      }
    }
  }

  get isEmpty(): boolean {
    return this.disabled.length === 0 && VERBS.every((verb) => this.overloads[verb].length === 0);
  }

  /** Update and destroy find their records through `_r`, so they need it too. */
  offers(verb: Verb): boolean {
    return this.overloads[verb].length > 0 && (verb === 'create' || this.overloads.find.length > 0);
  }

  require(verb: Verb): readonly Overload[] {
    if (!this.offers(verb)) throw errorOf('E_NO_VERB', `The database offers no ${verb} for ${this.model.identity}.`);
    return this.overloads[verb];
  }

  private overloadOf(routine: Routine, verb: Verb): Overload {
    const takes = new Map<Attribute, Parameter>();
    const others: Parameter[] = [];
    for (const parameter of inputsOf(routine)) {
      const attribute = attributeFor(this.model, stemOf(parameter));
      // An IN OUT parameter of `_r` is part of the answer, and cannot be trusted as a filter unless it is the key.
      const isAnswer = verb === 'find' && parameter.mode === 'inout' && attribute !== this.model.key;
      if (attribute && !isAnswer && !takes.has(attribute)) takes.set(attribute, parameter);
      else others.push(parameter);
    }
    return { routine, takes, others, cursor: resultCursorOf(routine, this.signatures.cursorName) };
  }

  private misfitOf({ routine, takes, cursor }: Overload, verb: Verb): string | undefined {
    if (verb === 'find' && !cursor && outputsOf(routine).some(isCursor)) {
      return `none of its cursors is named p_${this.signatures.cursorName.toLowerCase()}`;
    }
    if ((verb === 'update' || verb === 'destroy') && !takes.has(this.model.key)) {
      return `it does not take the key, p_${this.model.key.column.toLowerCase()}`;
    }
    return undefined;
  }
}

/** The cursor of that name, or else the routine's only one. */
export function resultCursorOf(routine: Routine, cursorName: string): Parameter | undefined {
  const cursors = outputsOf(routine).filter(isCursor);
  const wanted = cursorName.toLowerCase();
  const named = cursors.find((cursor) => stemOf(cursor) === wanted || cursor.name.toLowerCase() === wanted);
  return named ?? (cursors.length === 1 ? cursors[0] : undefined);
}
