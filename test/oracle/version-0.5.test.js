const assert = require('node:assert/strict');
const path = require('node:path');
const { lift, useApp } = require('../support/app');
const { forEngines, oracle } = require('../support/engines');
const { summarize } = require('../support/sockets');
const { callsOf } = require('../support/watch');

forEngines([oracle], 'An app of version 0.5', (engine) => {
  const app = useApp(async () => {
    const database = await (await (await engine.database()).install('hr')).install('legacy');
    const { username, password, host, pathname } = new URL(database.url);
    Object.assign(process.env, {
      HR_USER: username,
      HR_PASSWORD: decodeURIComponent(password),
      HR_CONNECT: host + pathname,
    });
    return lift(undefined, { appPath: path.join(__dirname, '../apps/version-0.5') });
  });
  const hire = {
    EMPLOYEE_ID: 500,
    LAST_NAME: 'Olds',
    EMAIL: 'olds@example.com',
    HIRE_DATE: '2014-07-07',
    JOB_ID: 'AGENT',
    SALARY: 3000,
  };

  it('reads through each overload', async () => {
    assert.equal((await app.http.get('/employees').expect(200)).body.length, 24);
    assert.equal((await app.http.get('/employees/100').expect(200)).body.MANAGER_ID, null);
    const { body } = await app.http.get('/employees?DEPARTMENT_ID=20').expect(200);
    assert.deepEqual([...new Set(body.map(({ DEPARTMENT_ID }) => DEPARTMENT_ID))], [20]);
  });

  it('creates, updates through two overloads, destroys, and tells sockets', async () => {
    const socket = await app.socket();
    await socket.get('/employees');
    const created = { ...hire, FIRST_NAME: null, MANAGER_ID: null, DEPARTMENT_ID: null };
    await app.http.post('/employees').send(hire).expect(200, created);
    const change = { SALARY: 3100.5, DEPARTMENT_ID: 30 };
    const calls = await callsOf(() =>
      app.http
        .patch('/employees/500')
        .send(change)
        .expect(200, { ...created, ...change }),
    );
    assert.deepEqual(calls, ['employees_r', 'employees_u', 'employees_u', 'employees_r']);
    await app.http.delete('/employees/500').expect(200);
    assert.deepEqual(summarize(await socket.take(3)), ['created 500', 'updated 500', 'destroyed 500']);
  });

  it('reads the whole record when _c takes no key and gives the key alone', async () => {
    const { body } = await app.http.post('/departments').send({ DEPARTMENT_NAME: 'Archives' }).expect(200);
    assert.deepEqual(body, { DEPARTMENT_ID: 61, DEPARTMENT_NAME: 'Archives', LOCATION_ID: null });
  });

  it('gives an error that was raised with no text its message', () =>
    app.http
      .post('/employees')
      .send({ ...hire, SALARY: -1 })
      .expect(400, { code: 'ORA-20010', message: 'A salary must be greater than zero.', returnCode: 20010 }));
});
