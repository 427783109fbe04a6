const assert = require('node:assert/strict');
const { createDriver } = require('sails-oracle-sp');
const { parseSpec } = require('../../dist/drivers/mariadb/spec-parser');
const { lift, liftHr } = require('../support/app');
const { pglite } = require('../support/engines');
const { exampleIn } = require('../support/manual');

describe("A user's own driver", () => {
  it('serves a model, as the one in the manual does', async () => {
    const driver = exampleIn('drivers.md', 'drivers/planets.js');
    const definitions = {
      planet: { tableName: 'planets', attributes: { id: { type: 'number' }, name: { type: 'string' } } },
    };
    const app = await lift({}, { datastore: { driver }, definitions });
    const { body } = await Promise.resolve(app.http.get('/planet?sort=name&limit=1')).finally(app.lower);
    assert.deepEqual(body, [{ id: 3, name: 'Earth' }]);
  });

  it('can wrap a built-in one', async () => {
    const database = await (await pglite.database()).install('hr');
    const driver = createDriver(database);
    const acquire = driver.acquire.bind(driver);
    let borrowed = 0;
    driver.acquire = (identity) => (borrowed++, acquire(identity));
    const app = await liftHr(database, { datastore: { driver } });
    await app.models.job.count().toPromise().finally(app.lower);
    assert.equal(borrowed, 2);
  });
});

describe('A MariaDB package specification', () => {
  it('is read through comments, quotes, letter case and nested brackets', () => {
    const source = `CREATE DEFINER="procedure"@"%" PACKAGE "p" COMMENT 'FUNCTION no; (' AS -- PROCEDURE a;
      procedure "Odd Name"(p_a in out DECIMAL ( 8, 2 ) /* , p_no INT */, \`p_b\` t . c % TYPE, p_c OUT ENUM('a,b', ')'));
      # PROCEDURE b;
      Function f Return VARCHAR2(10) DETERMINISTIC;
    END`;
    const parameters = [
      { name: 'p_a', mode: 'inout', type: 'DECIMAL(8,2)' },
      { name: 'p_b', mode: 'in', type: 't.c%TYPE' },
      { name: 'p_c', mode: 'out', type: "ENUM('a,b',')')" },
    ];
    assert.deepEqual(parseSpec(source), [
      { name: 'Odd Name', parameters, returns: undefined },
      { name: 'f', parameters: [], returns: 'VARCHAR2(10)' },
    ]);
  });
});
