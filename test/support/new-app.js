const { mkdirSync, readdirSync, symlinkSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { ROOT, scratchFolder } = require('./scratch');

function writeFiles(folder, files) {
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
    writeFileSync(path.join(folder, file), text);
  }
}

/** A folder with these files, whose packages are links to this checkout and to what it has installed. */
function linkedApp(files) {
  const folder = scratchFolder();
  const modules = path.join(folder, 'node_modules');
  mkdirSync(modules);
  for (const name of readdirSync(path.join(ROOT, 'node_modules')))
    symlinkSync(path.join(ROOT, 'node_modules', name), path.join(modules, name));
  symlinkSync(ROOT, path.join(modules, 'sails-oracle-sp'));
  writeFiles(folder, { 'package.json': '{}', ...files });
  return folder;
}

module.exports = { linkedApp, writeFiles };
