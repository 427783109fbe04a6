const { reporters, Runner } = require('mocha');

/** Mocha's own report, with the totals on its last line. */
module.exports = class extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    const { stats } = this;
    runner.once(Runner.constants.EVENT_RUN_END, () =>
      console.log(`${stats.passes} passed, ${stats.failures} failed, ${stats.pending} skipped`),
    );
  }
};
