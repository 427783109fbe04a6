import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorOf } from '../core/errors';
import type { Store } from '../core/runtime/store';
import { obstacleOf } from '../core/signatures';
import { appFolder, readApp } from './app';
import type { Command } from './command-line';
import { readColumns, withStore } from './database';
import { draftModel, type ModelDraft, unique } from './model-draft';
import { modelSource, typesSource } from './source-text';

export async function generateModels(command: Command): Promise<boolean> {
  const folder = appFolder(command);
  const app = await readApp(command, false);
  const { drafts, routines } = await withStore(command, app, async (store) => ({
    drafts: await draftAll(store),
    routines: store.signatures.routines.filter((routine) => !obstacleOf(routine)),
  }));

  const results = [];
  for (const draft of drafts) {
    results.push(await write(folder, `api/models/${draft.name}.js`, modelSource(draft, app.name), command.force));
    for (const guess of draft.guesses) console.log(`  Guessed: ${guess}`);
  }
  const types = app.name === 'default' ? 'procedures' : `procedures-${app.name}`;
  results.push(await write(folder, `types/${types}.d.ts`, typesSource(drafts, routines), command.force));
  return results.every(Boolean);
}

async function draftAll(store: Store): Promise<ModelDraft[]> {
  const { signatures, settings } = store;
  const messages = (settings.findCustomExceptions ?? 'return_codes_r').toLowerCase();
  const families = signatures.familyNames().filter((family) => `${family}_r` !== messages);
  if (families.length === 0)
    throw errorOf('E_SETUP', 'The package has no routine whose name ends in _c, _r, _u or _d.');
  const names = new Set<string>();
  const drafts: ModelDraft[] = [];
  for (const family of families.sort()) {
    const draft = draftModel(signatures, family, await readColumns(store, family));
    if (draft) drafts.push({ ...draft, name: unique(draft.name, names) });
    else console.log(`Skipped ${family}: its routines show neither a column nor a parameter.`);
  }
  return drafts;
}

/** Answers whether the file now holds the text. */
async function write(folder: string, file: string, text: string, force = false): Promise<boolean> {
  const path = join(folder, file);
  const present = await readFile(path, 'utf8').catch(() => undefined);
  const isSame = present?.replaceAll('\r\n', '\n') === text;
  if (present !== undefined && (isSame || !force)) {
    console.log(isSame ? `Unchanged ${file}` : `Kept ${file}, which differs. To overwrite it, add --force.`);
    return isSame;
  }
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, text, { flag: force ? 'w' : 'wx' });
  console.log(`Wrote ${file}`);
  return true;
}
