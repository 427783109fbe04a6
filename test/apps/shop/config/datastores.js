module.exports.datastores = {
  default: { adapter: 'sails-oracle-sp', url: process.env.DATABASE_URL, package: 'api' },
  disk: { adapter: 'sails-disk', inMemoryOnly: true },
};
