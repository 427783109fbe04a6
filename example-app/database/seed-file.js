const { readFileSync } = require('node:fs');
const path = require('node:path');

const SAMPLE_ROWS = path.join(__dirname, '../../fixtures/sample-rows.json');

/** In the order in which they can be filled. The first column is the key. */
const TABLES = {
  locations: 'location_id street_address postal_code city state_province country_id'.split(' '),
  departments: 'department_id department_name manager_id location_id'.split(' '),
  jobs: 'job_id job_title min_salary max_salary'.split(' '),
  employees: `employee_id first_name last_name email phone_number hire_date job_id salary commission_pct manager_id
    department_id`.split(/\s+/),
};

/** The rows of each table, from the file that SEED names or else the sample. Names may be in any letter case. */
function readSeed(file = process.env.SEED?.trim() || SAMPLE_ROWS) {
  try {
    // npm runs a script in the package's folder, but a path is typed for the one that the user is in.
    const tables = lowerCased(JSON.parse(decode(readFileSync(path.resolve(process.env.INIT_CWD ?? '', file)))));
    refuseUnknown(tables, Object.keys(TABLES), 'table');
    return Object.fromEntries(Object.keys(TABLES).map((table) => [table, rowsOf(table, tables[table] ?? [])]));
  } catch (error) {
    throw new Error(`The seed file ${file} cannot be used: ${error.message}`, { cause: error });
  }
}

function rowsOf(table, rows) {
  if (!Array.isArray(rows)) throw new Error(`${table} must be a list of rows.`);
  return rows.map(lowerCased).map((row) => {
    refuseUnknown(row, TABLES[table], `column of ${table}`);
    if (row.hire_date && !/^\d{4}-\d\d-\d\d$/.test(row.hire_date)) {
      throw new Error(
        `the hire_date ${row.hire_date} of employee ${row.employee_id} must be a date such as 2014-07-07.`,
      );
    }
    return row;
  });
}

/** Windows tools save JSON with a byte order mark, as UTF-16, or in their own code page. */
function decode(bytes) {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error('it is neither UTF-8 nor UTF-16. Save it as UTF-8.');
  }
}

function lowerCased(object) {
  if (typeof object !== 'object' || object === null || Array.isArray(object)) {
    throw new Error('it must be an object of tables, each a list of objects.');
  }
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name.trim().toLowerCase(), value]));
}

function refuseUnknown(object, known, what) {
  const unknown = Object.keys(object).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`${unknown} is no ${what}. There are: ${known.join(', ')}.`);
}

module.exports = { TABLES, readSeed };
