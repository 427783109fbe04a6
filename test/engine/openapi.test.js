const assert = require('node:assert/strict');
const { useApp, useHr, useLab } = require('../support/app');
const { ALL, forEngines, pglite } = require('../support/engines');
const { liftShop, shopDatabase } = require('../support/shop');

const procedures = { openapi: '/openapi.json' };

async function validDocumentOf(app) {
  const { Validator } = await import('@seriousme/openapi-schema-validator');
  const { body } = await app.http.get('/openapi.json').expect(200);
  const validator = new Validator();
  assert.deepEqual(await validator.validate(structuredClone(body)), { valid: true });
  assert.equal(validator.version, '3.1');
  return body;
}

const verbsOf = ({ paths }, path) => Object.keys(paths[path] ?? {}).sort();

forEngines(ALL, 'The OpenAPI document', (engine) => {
  const app = useLab(engine, { procedures, datastore: { expose: ['repeat_text'] } });

  it('is valid, and has only the verbs that exist, the exposed routines and the return codes', async () => {
    const document = await validDocumentOf(app);
    const { paths, components } = document;
    assert.deepEqual(
      ['/note', '/note/{id}', '/card', '/card/{id}'].map((path) => verbsOf(document, path)),
      [['get', 'post'], ['delete', 'get', 'patch'], ['get'], ['get']],
    );
    assert.deepEqual(
      Object.keys(paths).filter((path) => path.startsWith('/rpc')),
      ['/rpc/repeat_text'],
    );
    const bodyOf = (path) => paths[path].post.requestBody.content['application/json'].schema;
    assert.deepEqual(bodyOf('/rpc/repeat_text').required, ['text', 'times']);
    assert.deepEqual(Object.keys(bodyOf('/note').properties), ['title', 'body']);
    assert.deepEqual(components.schemas.Error.properties.returnCode.anyOf[0], {
      const: 20001,
      title: 'This note must be kept.',
      description: 'Status 400',
    });
  });
});

describe('The OpenAPI document of an app with associations and a prefix', () => {
  const app = useApp(async () =>
    liftShop(await shopDatabase(pglite), { procedures, blueprints: { prefix: '/v1', shortcuts: true } }),
  );

  it('has the routes as they are bound, and no model of another datastore', async () => {
    const document = await validDocumentOf(app);
    assert.deepEqual(verbsOf(document, '/v1/customer/{parentid}/tags/{childid}'), ['delete', 'put']);
    assert.deepEqual(
      Object.keys(document.paths).filter((path) => /^\/v1\/review|create|find/.test(path)),
      [],
    );
  });
});

describe('An app that asks for neither', () => {
  const app = useHr(pglite);

  it('has no OpenAPI document and no health route', () =>
    Promise.all(['/openapi.json', '/health'].map((path) => app.http.get(path).expect(404))));
});
