// Far from UTC, with an odd offset and summer time in January.
process.env.TZ = 'Pacific/Chatham';

const { oracle } = require('./engines');
const { stopServers } = require('./servers');

exports.mochaHooks = {
  async afterAll() {
    await oracle.clear?.();
    await stopServers();
  },
};
