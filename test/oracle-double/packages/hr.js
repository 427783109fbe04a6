// Mirrors fixtures/plsql/hr.pkb.
const { ora } = require('../errors');
const { cursorOf } = require('./cursor');

function refuseIf(condition, number, text) {
  if (condition) throw ora(number, text);
}

function checkSalary(salary = null) {
  refuseIf(salary !== null && Number(salary) <= 0, 20010);
  refuseIf(/\.\d{3}/.test(salary), 20011);
}

const RULES = {
  employees: ({ salary, commission_pct: commission = null, manager_id: manager, employee_id: id }) => {
    checkSalary(salary);
    refuseIf(commission !== null && !/^0(\.\d\d?)?$/.test(commission), 20012);
    refuseIf(manager === String(id), 20013);
  },
  jobs: ({ min_salary: lowest, max_salary: highest }) => {
    [lowest, highest].forEach((salary) => checkSalary(salary));
    refuseIf(lowest !== null && highest !== null && Number(lowest) > Number(highest), 20016);
  },
};

const GUARDS = {
  employees: ({ employee_id: id }, db) =>
    refuseIf(
      ['employees', 'departments'].some((table) => db.rows(table, { manager_id: id }).length > 0),
      20014,
    ),
  departments: (values, db) => refuseIf(db.rows('employees', values).length > 0, 20015),
};

function family(table, key) {
  return {
    [`${table}_c`]: async (values, db) => {
      values[key] ??= db.nextValue(`${table}_seq`);
      values.hire_date ??= `${new Date().toISOString().slice(0, 10)} 00:00:00`;
      RULES[table]?.(values);
      values.details = db.cursor(table, [await db.insert(table, values)], [key]);
    },
    [`${table}_r`]: (values, db) => {
      delete values.details;
      values.details = db.cursor(table, db.rows(table, values));
    },
    [`${table}_u`]: (values, db) => {
      RULES[table]?.(values);
      return db.update(table, { [key]: values[key] }, values);
    },
    [`${table}_d`]: (values, db) => {
      GUARDS[table]?.(values, db);
      return db.delete(table, values);
    },
  };
}

module.exports = {
  ...family('employees', 'employee_id'),
  ...family('departments', 'department_id'),
  ...family('locations', 'location_id'),
  ...family('jobs', 'job_id'),

  async give_raise(values, db) {
    const { employee_id, percent } = values;
    refuseIf(!(percent > 0 && percent <= 50), 20100, 'A raise must be above 0 and at most 50 percent.');
    const [employee] = db.rows('employees', { employee_id });
    refuseIf(!employee, 20017);
    values.new_salary = Math.round(employee.salary * (100 + Number(percent))) / 100;
    await db.update('employees', { employee_id }, { salary: values.new_salary });
  },
  department_report(values, db) {
    const staff = db.rows('employees', { department_id: values.department_id });
    const payroll = staff.length > 0 ? staff.reduce((sum, { salary }) => sum + Number(salary), 0) : null;
    values.summary = cursorOf({ headcount: 'NUMBER', payroll: 'NUMBER' }, [{ headcount: staff.length, payroll }]);
    values.staff = db.cursor('employees', staff, ['employee_id', 'last_name', 'salary']);
  },
  headcount: (values, db) => db.rows('employees', values.department_id === null ? {} : values).length,
  return_codes_r: (values, db) => void (values.details = db.cursor('return_codes')),
  async changes_take(values, db) {
    const oldest = () => db.rows('changes').slice(0, Number(values.max));
    for (const { id } of oldest()) await db.lock(db.table('changes'), id);
    const taken = oldest();
    values.details = db.cursor('changes', taken, ['family', 'verb', 'record_id']);
    for (const { id } of taken) await db.delete('changes', { id });
  },
};
