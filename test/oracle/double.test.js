const assert = require('node:assert/strict');
const oracledb = require('oracledb');
const { DOUBLE, forEngines } = require('../support/engines');

forEngines(DOUBLE, 'The strictness that the other tests rely on', (engine) => {
  const cursor = { dir: oracledb.BIND_OUT, type: oracledb.CURSOR };
  let server, pool, connection;

  before(async () => {
    ({ server } = await (await engine.database()).install('hr'));
    server.deploy('TWINS', 'PROCEDURE go(p_a IN NUMBER); PROCEDURE go(p_a IN NUMBER, p_b IN NUMBER DEFAULT 1);');
    pool = await oracledb.createPool({ user: 'hr', password: server.password, connectString: server.connectString });
    connection = await pool.getConnection();
  });

  after(() => pool.close(0));

  const refusals = {
    'a wrong name': ['BEGIN hr.employees_r(p_detail => :c); END;', { c: cursor }, /PLS-00306/],
    'a missing name': ['BEGIN hr.employees_d; END;', {}, /PLS-00306/],
    'a wrong type': ['BEGIN hr.employees_d(p_employee_id => :a); END;', { a: true }, /PLS-00306/],
    'an unknown routine': ['BEGIN hr.employees_x; END;', {}, /PLS-00302/],
    "the package under its owner's name": [
      'BEGIN hr.hr.employees_r(p_details => :c); END;',
      { c: cursor },
      /PLS-00302/,
    ],
    'an ambiguous overload': ['BEGIN twins.go(p_a => :a); END;', { a: 1 }, /PLS-00307/],
    'a bind with no placeholder': ['BEGIN hr.employees_d(p_employee_id => :a); END;', { b: 1 }, /NJS-097/],
    'a placeholder with no bind': ['BEGIN hr.employees_d(p_employee_id => :a); END;', {}, /NJS-098/],
  };
  for (const [what, [block, binds, error]] of Object.entries(refusals)) {
    it(`refuses ${what}`, () => assert.rejects(connection.execute(block, binds), error));
  }

  it('counts what is left open', async () => {
    const { outBinds } = await connection.execute('BEGIN hr.employees_r(p_details => :c); END;', { c: cursor });
    await connection.execute('BEGIN hr.employees_u(p_employee_id => 100, p_salary => 1); END;');
    assert.deepEqual([server.openCursors, server.borrowed, server.openTransactions], [1, 1, 1]);
    await outBinds.c.close();
    await connection.close();
    assert.deepEqual([server.openCursors, server.borrowed, server.openTransactions], [0, 0, 0]);
  });
});
