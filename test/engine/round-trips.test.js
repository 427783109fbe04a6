const assert = require('node:assert/strict');
const { createDriver } = require('sails-oracle-sp');
const { liftLab, newEmployee, useApp, useHr } = require('../support/app');
const { forEngines, pglite, postgres } = require('../support/engines');
const { tripsOf } = require('../support/watch');

forEngines([postgres], 'Round trips', (engine) => {
  const app = useHr(engine);
  const count = async (request) => (await tripsOf(() => request.expect(200))).length;

  it('are one for a read and three for a write', async () => {
    const reads = [await count(app.http.get('/employee/100')), await count(app.http.get('/employee?limit=100'))];
    const writes = [
      await count(app.http.post('/employee').send(newEmployee({ id: 900 }))),
      await count(app.http.patch('/employee/900').send({ salary: 5 })),
      await count(app.http.delete('/employee/900')),
    ];
    assert.deepEqual(
      [reads, writes],
      [
        [1, 1],
        [3, 3, 3],
      ],
    );
  });
});

const FICKLE_READ = `CREATE OR REPLACE PROCEDURE lab.notes_r(p_id bigint DEFAULT NULL, INOUT p_details refcursor DEFAULT NULL) LANGUAGE plpgsql AS $$
DECLARE
  mood text := (SELECT title FROM notes WHERE id = p_id);
BEGIN
  IF mood = 'raise' THEN RAISE SQLSTATE '20001'; END IF;
  IF mood = 'hide' THEN RAISE no_data_found; END IF;
  IF mood IS DISTINCT FROM 'shut' THEN OPEN p_details FOR SELECT * FROM notes WHERE id = p_id; END IF;
END $$`;

forEngines([pglite, postgres], 'The read that travels with an update', (engine) => {
  const app = useApp(async () => {
    const database = await (await engine.database()).install('lab');
    await database.run(FICKLE_READ);
    return liftLab(database);
  });
  const titleOf = async (id) => (await app.models.memo.findOne(id)).title;

  it('undoes the update if it fails', async () => {
    const { id } = await app.models.note.create({ title: 'calm' }).fetch();
    assert.equal((await app.http.patch(`/note/${id}`).send({ title: 'raise' }).expect(400)).body.returnCode, 20001);
    assert.equal(await titleOf(id), 'calm');
  });

  for (const title of ['hide', 'shut']) {
    it(`keeps the update if it finds nothing (${title})`, async () => {
      const { id } = await app.models.note.create({ title: 'calm' }).fetch();
      assert.equal((await app.http.patch(`/note/${id}`).send({ title }).expect(200)).body.title, title);
      assert.equal(await titleOf(id), title);
    });
  }

  it('is forgotten if something else follows', async () => {
    const { id } = await app.models.note.create({ title: 'calm' }).fetch();
    await app.lower();
    const driver = createDriver(app.database);
    await driver.open({
      url: app.database.url,
      package: 'lab',
      pool: { min: 0, acquireTimeout: 10_000 },
      driverOptions: {},
    });
    const connection = await driver.acquire(undefined);
    const routines = await connection.describe();
    const callOf = (name, ...values) => {
      const routine = routines.find((candidate) => candidate.name === name);
      return {
        routine,
        rowsWanted: 1,
        inputs: values.map((value, index) => ({ parameter: routine.parameters[index], value })),
      };
    };
    await connection.call({ ...callOf('notes_u', id, 'raise', null), next: callOf('notes_r', id) }, () => false);
    await connection.commit();
    await connection.release().then(() => driver.close());
    assert.deepEqual(await app.database.run(`SELECT title FROM notes WHERE id = ${id}`), [['raise']]);
  });
});
