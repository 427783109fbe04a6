const assert = require('node:assert/strict');
const fc = require('fast-check');
const { LAB_MODELS, useLab } = require('../support/app');
const { ALL, forEngines } = require('../support/engines');
const { sleep } = require('../support/scratch');
const { statementsOf } = require('../support/watch');

const whoami = async (req, db) => (await req._sails.getDatastore().call('whoami').usingConnection(db)).name;

forEngines(ALL, 'Who is calling', (engine) => {
  const app = useLab(engine, {
    datastore: { identify: (req) => req.user, pool: { max: 2 }, expose: ['whoami'] },
    definitions: { ...LAB_MODELS, memo: { ...LAB_MODELS.memo, broadcastData: true } },
    policies: {
      '*': async (req, _res, next) => {
        req.duringPolicy = await whoami(req);
        req.user = req.headers['x-user'] && decodeURIComponent(req.headers['x-user']);
        next();
      },
    },
    controllers: {
      moduleDefinitions: {
        everywhere: async (req, res) => {
          const alone = await whoami(req);
          await sleep(1);
          const inTransaction = await req._sails
            .getDatastore()
            .transaction(async (db) => [await whoami(req, db), await whoami(req, db)]);
          res.json([req.duringPolicy, alone, ...inTransaction]);
        },
      },
    },
    routes: {
      'GET /everywhere': 'everywhere',
      'GET /inline': async (req, res) => res.json([await whoami(Object.assign(req, { user: 'inline' }))]),
      'GET /object': async (req, res) => res.json([await whoami(Object.assign(req, { user: { id: 1 } }))]),
    },
  });
  const as = (user, request) => (user ? request.set('x-user', encodeURIComponent(user)) : request);

  it("reaches every call of a request, after the policies, and never another request's", async () => {
    const users = Array.from({ length: 60 }, (_, index) => (index % 3 === 0 ? null : `user ${index}`));
    await Promise.all(users.map((user) => as(user, app.http.get('/everywhere')).expect(200, [null, user, user, user])));
    assert.equal((await app.datastore.call('whoami')).name, null);
  });

  it('reaches the calls of socket requests', async () => {
    const sockets = await Promise.all(['ann', 'bob', ''].map((user) => app.socket({ 'x-user': user })));
    const replies = await Promise.all([...sockets, ...sockets].map((socket) => socket.post('/rpc/whoami')));
    assert.deepEqual(
      replies.map(({ body }) => body.name),
      ['ann', 'bob', null, 'ann', 'bob', null],
    );
  });

  it('reaches a function in the routes, and must be text', async () => {
    await app.http.get('/inline').expect(200, ['inline']);
    assert.equal((await app.http.get('/object').expect(500)).body.code, 'E_USAGE');
  });

  it("keeps one user's hidden rows from another, over HTTP and in events", async () => {
    const bob = await app.socket({ 'x-user': 'bob' });
    await bob.get('/note');
    const { id, owner } = (await as('ann', app.http.post('/note')).send({ title: 'private' }).expect(200)).body;
    await as('ann', app.http.patch(`/note/${id}`))
      .send({ body: 'more private' })
      .expect(200);
    for (const method of ['get', 'patch', 'delete'])
      await as('bob', app.http[method](`/note/${id}`))
        .send({ title: 'x' })
        .expect(404);
    await as('ann', app.http.delete(`/note/${id}`)).expect(200);
    assert.equal(owner, 'ann');
    assert.deepEqual(
      await bob.take(3),
      ['created', 'updated', 'destroyed'].map((verb) => ({ model: 'note', verb, id })),
    );
  });

  it('sends the data of a model that sets broadcastData', async () => {
    const bob = await app.socket({ 'x-user': 'bob' });
    await bob.get('/memo');
    await as('ann', app.http.post('/memo')).send({ title: 'public' }).expect(200);
    assert.equal((await bob.take(1))[0].data.title, 'public');
  });

  it('lets no value, attribute name, sort key or identity change the text of a statement', async () => {
    const exercise = ({ user, value, name, sort }) =>
      statementsOf(async () => {
        const { id } = (await as(user, app.http.post('/note')).send({ title: value, body: value }).expect(200)).body;
        assert.equal(
          (
            await as(user, app.http.patch(`/note/${id}`))
              .send({ title: `${value}!` })
              .expect(200)
          ).body.body,
          value,
        );
        await as(user, app.http.get('/note')).query({ title: value, sort });
        await as(user, app.http.get('/note')).query({ where: JSON.stringify({ [name]: value }) });
        await as(user, app.http.patch(`/note/${id}`)).send({ [name]: value });
        await as(user, app.http.delete(`/note/${id}`)).expect(200);
      });
    const harmless = { user: 'ann', value: 'plain', name: 'title', sort: 'title' };
    const known = new Set([
      ...(await exercise(harmless)),
      ...(await exercise({ ...harmless, user: 'bob' })),
      'ROLLBACK',
    ]);
    const pieces = fc.constantFrom(
      "'",
      '"',
      '`',
      '\\',
      ';',
      '--',
      '/*',
      '$1',
      ':b1',
      '?',
      ')',
      ' OR 1=1',
      'é',
      '🌱',
      'title',
      ' DESC',
    );
    const text = fc.array(pieces, { minLength: 1, maxLength: 6 }).map((parts) => parts.join(''));
    const property = fc.asyncProperty(fc.record({ user: text, value: text, name: text, sort: text }), async (input) => {
      assert.deepEqual(
        (await exercise(input)).filter((statement) => !known.has(statement)),
        [],
      );
    });
    await fc.assert(property, { seed: 6, numRuns: 20 });
  });
});
