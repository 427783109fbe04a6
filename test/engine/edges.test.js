const assert = require('node:assert/strict');
const { lift, useApp } = require('../support/app');
const { forEngines, mariadb, pglite, SERVERS } = require('../support/engines');
const { callsOf, failureOf } = require('../support/watch');

const BADGE = 'aaaaaaaa-0000-0000-0000-00000000000';
const TABLES = (timestamp) => `
CREATE TABLE people (id integer PRIMARY KEY, name varchar(20), wealth decimal(19,4), badge uuid, wakes time, seen ${timestamp});
CREATE TABLE roles (person integer, role varchar(20));
INSERT INTO people VALUES (1, 'Ann', 123456789012345.6789, '${BADGE}1', '10:00', '2020-01-01 10:00'), (2, 'Bob', 1, '${BADGE}2', '09:00', NULL), (3, 'Cy', 2, '${BADGE}3', NULL, NULL);
INSERT INTO roles VALUES (1, 'admin'), (1, 'dev'), (2, 'dev'), (2, 'qa'), (3, 'qa');`;
const MATCHING = `FROM people WHERE (p_id IS NULL OR id = p_id) AND (p_seen IS NULL OR seen = p_seen) AND (p_name IS NULL OR lower(name) = lower(p_name))
  AND (p_role IS NULL OR id IN (SELECT person FROM roles WHERE role = p_role)) ORDER BY id`;
const UPDATE = 'UPDATE people SET name = p_name, wealth = p_wealth WHERE id = p_id';

const SCRIPTS = {
  postgres: `${TABLES('timestamp')}
CREATE FUNCTION people_r(p_id int DEFAULT NULL, p_role text DEFAULT NULL, p_name text DEFAULT NULL, p_seen timestamp DEFAULT NULL)
  RETURNS TABLE (id int, name varchar, wealth numeric, badge uuid, wakes time, seen timestamp, rest interval) LANGUAGE sql AS $$ SELECT *, id * interval '5 days' ${MATCHING} $$;
CREATE PROCEDURE people_u(p_id int, p_name text, p_wealth numeric) LANGUAGE sql AS $$ ${UPDATE} $$;
CREATE PROCEDURE people_c(p_name text, OUT p_rows_affected int) LANGUAGE sql AS $$ INSERT INTO people VALUES (4, p_name) RETURNING 1 $$;
CREATE FUNCTION richest(p_factor float8) RETURNS numeric LANGUAGE sql AS $$ SELECT max(wealth) FROM people $$;`,
  mariadb: `${TABLES('datetime')}
DELIMITER //
CREATE PROCEDURE people_r(p_id INT, p_role TEXT, p_name TEXT, p_seen DATETIME) SELECT * ${MATCHING}//
CREATE PROCEDURE people_u(p_id INT, p_name TEXT, p_wealth DECIMAL(19,4)) ${UPDATE}//
CREATE PROCEDURE people_c(p_name TEXT, OUT p_rows_affected INT) BEGIN INSERT INTO people (id, name) VALUES (4, p_name); SET p_rows_affected = 1; END//
CREATE FUNCTION richest(p_factor DOUBLE) RETURNS DECIMAL(19,4) READS SQL DATA RETURN (SELECT max(wealth) FROM people)//
CREATE PROCEDURE flip(INOUT p_bit BIT(1)) SET p_bit = NOT p_bit//`,
};

const [number, text] = [{ type: 'number' }, { type: 'string' }];
const person = {
  tableName: 'people',
  attributes: { id: number, name: text, wealth: number, badge: text, wakes: text, seen: text, rest: text, role: text },
};

forEngines([pglite, ...SERVERS], 'Routines and columns that are easy to get wrong', (engine) => {
  const app = useApp(async () => {
    const database = await engine.database();
    await database.script(SCRIPTS[engine.dialect]);
    return lift(database, { definitions: { person } });
  });
  const idsOf = async (where, sort = []) => (await app.models.person.find(where).sort(sort)).map(({ id }) => id);

  it('gives each row once when several values of a list find it', async () => {
    assert.deepEqual(await idsOf({ role: ['admin', 'dev'] }), [1, 2]);
    assert.deepEqual(await idsOf({ role: ['dev', 'qa'] }), [1, 2, 3]);
    assert.equal(await app.models.person.count({ role: ['dev', 'qa', 'admin'] }), 3);
    assert.deepEqual(await idsOf({ name: ['ANN', 'Ann', 'Bob', 'bob'] }), [1, 2]);
  });

  it('compares UUIDs and times of day by value', async () => {
    assert.deepEqual(await idsOf({ badge: { '!=': `${BADGE}2`.toUpperCase() } }), [1, 3]);
    assert.deepEqual([await idsOf({ wakes: '10:00' }), await idsOf({ wakes: { '<': '9:30' } })], [[1], [2]]);
    for (const name of ['badge', 'wakes'])
      assert.match((await failureOf(idsOf({ [name]: { '<': 'junk' } }))).message, new RegExp(`${name}\` must be`));
  });

  it('finds no row for a time that is finer than the parameter', async () => {
    assert.deepEqual(
      [await idsOf({ seen: '2020-01-01T10:00:00.5Z' }), await idsOf({ seen: '2020-01-01T10:00:00.000Z' })],
      [[], [1]],
    );
  });

  it('keeps the digits of a decimal that a client sends back, and gives them all from a call', async () => {
    const { body } = await app.http.get('/person/1').expect(200);
    await app.http
      .patch('/person/1')
      .send({ ...body, name: 'Anna' })
      .expect(200);
    assert.deepEqual(await app.datastore.call('richest', { factor: 1 }), { result: '123456789012345.6789' });
  });

  it('does not round a whole number into a floating-point parameter', async () => {
    assert.match(
      (await failureOf(app.datastore.call('richest', { factor: '9007199254740993' }))).message,
      /`factor` must be/,
    );
  });

  it('does not take a count for the new key', async () => {
    await app.http.post('/person').send({ name: 'New' }).expect(500);
    assert.match(app.logged.at(-1), /people_c must give the new id/);
    assert.equal(await app.models.person.count(), 3);
  });

  it('refuses the filters and the changed key that Sails would drop', async () => {
    const calls = await callsOf(async () => {
      for (const query of ['where={"id":{">":1}}&id=2', 'where={"id":1}&nmae=Bob'])
        await app.http.get(`/person?${query}`).expect(400);
      await app.http.get('/person/1?name=Bob').expect(400);
      await app.http
        .patch('/person/2')
        .send({ id: 9, name: 'Nine' })
        .expect(400, { code: 'E_NO_OVERLOAD', message: '`id` cannot be changed.' });
    });
    assert.deepEqual(calls, []);
  });

  if (engine === mariadb) {
    it('reads an OUT bit', async () => {
      for (const bit of [true, false]) assert.deepEqual(await app.datastore.call('flip', { bit }), { bit: !bit });
    });
  } else {
    it('refuses to sort by what only the database can compare', async () => {
      assert.match((await failureOf(idsOf({}, 'rest'))).message, /Only the database can compare `rest`/);
    });
  }
});
