import { errorOf, explain } from '../core/errors';
import { listNames } from '../core/model';
import { suggestion } from '../core/names';
import { checkChangeRoutine } from '../core/operations/take-changes';
import { VERBS } from '../core/planning/family';
import type { Store } from '../core/runtime/store';
import { checkExposed } from '../sails/actions/rpc';
import { BUILT_IN_ARCHIVE } from '../waterline/datastore';
import { modelOf } from '../waterline/models';
import type { ModelSchema } from '../waterline/typings';
import { readApp } from './app';
import type { Command } from './command-line';
import { readColumns, withStore } from './database';
import { examine, type Findings } from './findings';

export async function check(command: Command): Promise<boolean> {
  const app = await readApp(command, true);
  if (app.schemas.every(({ identity }) => identity === BUILT_IN_ARCHIVE)) {
    throw errorOf('E_SETUP', `The app has no model on the datastore \`${app.name}\`.`);
  }
  const { models, ofSettings } = await withStore(command, app, async (store) => ({
    models: [...(await examineAll(store, app.schemas))],
    ofSettings: settingMismatches(store),
  }));

  const missing = models.flatMap(([name, { missingVerbs }]) =>
    missingVerbs.length > 0 ? [`${name}: no routine for ${missingVerbs.join(', ')}.`] : [],
  );
  const of = (part: 'mismatches' | 'notes'): string[] =>
    models.flatMap(([name, findings]) => findings[part].map((line) => `${name}: ${line}`));
  const mismatches = [...of('mismatches'), ...ofSettings, ...(command.strict ? missing : [])];

  printTable([
    ['model', ...VERBS],
    ...models.map(([name, { routines }]) => [name, ...VERBS.map((verb) => routines[verb])]),
  ]);
  printTable([
    ['model', 'filters that reach the database', 'filters that need a scan'],
    ...models.map(([name, { direct, scanned }]) => [name, listNames(direct) || '-', listNames(scanned) || '-']),
  ]);
  printList('Missing', command.strict ? [] : missing);
  printList('Notes', of('notes'));
  printList('Mismatches', mismatches);
  if (mismatches.length === 0) console.log('The models match the package.');
  return mismatches.length === 0;
}

async function examineAll(store: Store, schemas: readonly ModelSchema[]): Promise<Map<string, Findings>> {
  const { signatures } = store;
  const all = new Map<string, Findings>();
  for (const schema of schemas.toSorted((a, b) => a.identity.localeCompare(b.identity))) {
    const family = signatures.family(modelOf(schema, schemas));
    if (family.isEmpty && schema.identity === BUILT_IN_ARCHIVE) continue;
    const findings = examine(family, schema, await readColumns(store, schema.tableName));
    const absent = `There is no family ${schema.tableName}.${suggestion(schema.tableName, signatures.familyNames())}`;
    all.set(schema.identity, family.isEmpty ? { ...findings, missingVerbs: [], mismatches: [absent] } : findings);
  }
  return all;
}

function settingMismatches(store: Store): string[] {
  const { changes } = store.settings;
  return [() => checkExposed(store), () => changes && checkChangeRoutine(store.signatures, changes.procedure)].flatMap(
    (run) => {
      try {
        run();
        return [];
      } catch (error) {
        return [explain(error)];
      }
    },
  );
}

function printTable(rows: readonly string[][]): void {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    );
  console.log();
}

function printList(title: string, lines: readonly string[]): void {
  if (lines.length > 0) console.log(`${title}:\n${lines.map((line) => `  ${line}\n`).join('')}`);
}
