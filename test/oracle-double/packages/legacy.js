// Mirrors test/fixtures/legacy.oracle.sql.
const { parseTime } = require('../values');
const hr = require('./hr');

const committing = (body) => async (values, db) => {
  await body(values, db);
  db.commit();
};

module.exports = {
  employees_c: committing((values, db) =>
    hr.employees_c(Object.assign(values, { hire_date: parseTime(values.hire_date, 'YYYY-MM-DD') }), db),
  ),
  employees_r: hr.employees_r,
  employees_u: committing(hr.employees_u),
  employees_d: committing(hr.employees_d),
  departments_c: committing(hr.departments_c),
  departments_r: hr.departments_r,
  return_codes_r: (values, db) => void (values.details = db.cursor('return_codes', undefined, ['id', 'message'])),
};
