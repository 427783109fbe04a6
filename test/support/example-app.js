const { spawn } = require('node:child_process');
const { once } = require('node:events');
const supertest = require('supertest');
const { eventually, freePort, ROOT } = require('./scratch');

/** Starts a Sails app as its own program would, and waits until it answers. */
async function startProgram(args, { cwd = ROOT, env = {} } = {}) {
  const port = env.PORT ?? (await freePort());
  const child = spawn(process.execPath, args, {
    cwd,
    env: { ...process.env, DATABASE_URL: '', SEED: '', PORT: port, ...env },
  });
  const exited = once(child, 'exit');
  const url = `http://127.0.0.1:${port}`;
  const app = { port, url, http: supertest(url), output: '', lower: () => (child.kill(), exited) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (app.output += text));
  await eventually(() => child.exitCode !== null || fetch(url).then(({ body }) => body?.cancel()), 50_000);
  if (child.exitCode !== null) throw new Error(app.output);
  return app;
}

const startExample = (env) => startProgram(['example-app/app.js'], { env });

module.exports = { startExample, startProgram };
