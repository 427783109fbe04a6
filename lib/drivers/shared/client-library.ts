import { errorOf } from '../../core/errors';

/** What a DBA sees as the program behind each connection. */
export const APPLICATION_NAME = 'sails-oracle-sp';

/** Loads an optional peer dependency, from beside this package or, when that is linked, from the app. */
export function loadClient<Library>(name: string): Library {
  let path: string;
  try {
    path = require.resolve(name, { paths: [__dirname, process.cwd()] });
  } catch {
    throw errorOf('E_SETUP', `This datastore needs the package ${name}. Install it with: npm install ${name}`);
  }
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only the engine in use may be loaded
  return require(path) as Library;
}
