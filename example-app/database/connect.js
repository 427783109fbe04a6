const { createDriver } = require('sails-oracle-sp');

/** Gives `use` a function that runs SQL with `$1`, `$2`… for values, and commits when `use` is done. */
async function withConnection(url, use) {
  const driver = createDriver({ url });
  const pool = { min: 0, max: 1, acquireTimeout: 10_000, queueMax: 0 };
  await driver.open({ url, package: 'hr', pool, callTimeout: 60_000, driverOptions: {} });
  try {
    const connection = await driver.acquire(undefined);
    try {
      const result = await use(async (sql, values = []) => {
        const cells = values.map((value) => ({ kind: typeof value === 'number' ? 'float' : 'text', value }));
        return (await connection.query(sql, cells, false)).rows;
      });
      await connection.commit();
      return result;
    } finally {
      await connection.rollback().finally(() => connection.release());
    }
  } finally {
    await driver.close();
  }
}

module.exports = { withConnection };
