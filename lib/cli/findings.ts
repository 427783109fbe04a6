import type { Column } from '../core/driver';
import { type Attribute, listNames } from '../core/model';
import { type Family, SUFFIXES, type Verb, VERBS } from '../core/planning/family';
import { requiredFilters } from '../core/planning/plan-read';
import { Layout } from '../core/rows/layout';
import { formatRoutine, type SqlType, stemOf } from '../core/signatures';
import type { ModelSchema } from '../waterline/typings';

export interface Findings {
  readonly routines: Record<Verb, string>;
  /** The filters that reach the database, and those that are applied to its rows. */
  readonly direct: readonly Attribute[];
  readonly scanned: readonly Attribute[];
  readonly missingVerbs: readonly Verb[];
  readonly mismatches: readonly string[];
  readonly notes: readonly string[];
}

/** The kinds that an attribute of each type can never be. */
const CLASHES: Partial<Record<Attribute['type'], readonly SqlType['kind'][]>> = {
  number: ['binary', 'json'],
  boolean: ['binary', 'json', 'date', 'datetime', 'timestamp'],
};

export function examine(family: Family, schema: ModelSchema, columns: readonly Column[] | undefined): Findings {
  const { model, overloads } = family;
  const layout = columns && Layout.of(model, columns);
  const isTakenBy = (verbs: readonly Verb[], attribute: Attribute): boolean =>
    verbs.some((verb) => overloads[verb].some(({ takes }) => takes.has(attribute)));
  const direct = model.attributes.filter((attribute) => isTakenBy(['find'], attribute));
  const mismatches = family.disabled.map(({ routine, reason }) => `${formatRoutine(routine)} is not used: ${reason}.`);
  const notes: string[] = [];

  const unknown = layout
    ? model.attributes.filter((attribute) => !layout.find(attribute) && !isTakenBy(VERBS, attribute))
    : [];
  for (const { name, column, automatic } of unknown)
    (automatic ? notes : mismatches).push(`${name} has neither a column ${column} nor a parameter.`);
  if (!layout && family.offers('find'))
    notes.push(`${model.family}_r gave no cursor to look at, so its columns were not checked.`);
  const refused = model.attributes.filter(
    (attribute) => schema.definition[attribute.name]!.required && !isTakenBy(['create'], attribute),
  );
  if (family.offers('create') && refused.length > 0)
    mismatches.push(`${listNames(refused)} is required, but ${model.family}_c does not take it.`);
  for (const verb of VERBS.filter((other) => overloads[other].length > 0 && !family.offers(other))) {
    mismatches.push(`${model.family}${SUFFIXES[verb]} cannot be used without ${model.family}_r.`);
  }
  if (family.offers('find') && overloads.find.every((overload) => !requiredFilters(family, overload))) {
    mismatches.push(`Each ${model.family}_r needs a value that is no attribute.`);
  }
  mismatches.push(...typeClashes(family));
  notes.push(...unfilledParameters(family));

  const routineOf = (verb: Verb): string => {
    const { length } = overloads[verb];
    return length === 0 ? '-' : `${model.family.toLowerCase()}${SUFFIXES[verb]}${length > 1 ? ` (${length})` : ''}`;
  };
  return {
    routines: Object.fromEntries(VERBS.map((verb) => [verb, routineOf(verb)])) as Record<Verb, string>,
    direct,
    scanned: family.offers('find')
      ? model.attributes.filter((attribute) => !direct.includes(attribute) && (!layout || layout.find(attribute)))
      : [],
    missingVerbs: VERBS.filter((verb) => overloads[verb].length === 0),
    mismatches,
    notes,
  };
}

function typeClashes({ overloads }: Family): Set<string> {
  const taken = Object.values(overloads).flatMap((some) => some.flatMap(({ takes }) => [...takes]));
  const clashing = taken.filter(
    ([attribute, { type }]) => !attribute.encrypted && CLASHES[attribute.type]?.includes(type.kind),
  );
  return new Set(
    clashing.map(
      ([attribute, { name, type }]) =>
        `${attribute.name} is a ${attribute.type}, but ${name.toLowerCase()} is ${type.native}.`,
    ),
  );
}

function unfilledParameters({ model, overloads }: Family): string[] {
  const unfilled = overloads.create.flatMap(({ others }) =>
    others.filter(({ mode, hasDefault }) => mode === 'in' && !hasDefault),
  );
  return [...new Set(unfilled.map(stemOf))].map(
    (stem) => `${model.family}_c always gets NULL for p_${stem}, which is no attribute.`,
  );
}
