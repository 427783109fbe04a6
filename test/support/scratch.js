const { chmodSync, mkdtempSync, rmSync } = require('node:fs');
const { createServer } = require('node:net');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

const ROOT = path.join(__dirname, '../..');
const folders = [];

/** A new folder outside the checkout, removed when the process ends. */
function scratchFolder() {
  const folder = mkdtempSync(path.join(tmpdir(), 'sails-oracle-sp-'));
  chmodSync(folder, 0o755);
  if (folders.push(folder) === 1)
    process.on('exit', () => folders.forEach((made) => rmSync(made, { recursive: true, force: true, maxRetries: 5 })));
  return folder;
}

function freePort() {
  return new Promise((resolve, reject) => {
    const server = createServer().on('error', reject);
    server.listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

/** Tries until `attempt` neither throws nor gives false, and then gives what it gave. */
async function eventually(attempt, patience = 20_000) {
  for (const giveUpAt = Date.now() + patience; ; await sleep(20)) {
    try {
      const result = await attempt();
      if (result === false) throw new Error(`Still false: ${attempt}`);
      return result;
    } catch (error) {
      if (Date.now() > giveUpAt) throw error;
    }
  }
}

module.exports = { ROOT, eventually, freePort, scratchFolder, sleep };
