const { execFile } = require('node:child_process');
const path = require('node:path');
const { ROOT } = require('./scratch');

/** Runs a program to its end, and gives its exit code and output. */
function run(program, args, { env, ...options } = {}) {
  return new Promise((resolve) => {
    execFile(
      program,
      args,
      { env: { ...process.env, DATABASE_URL: '', ...env }, maxBuffer: 2 ** 26, ...options },
      (error, stdout, stderr) => resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

function command(args, options) {
  return run(process.execPath, [path.join(ROOT, 'dist/cli/main.js'), ...args], options);
}

module.exports = { command, run };
