module.exports = {
  connection: 'oraclehr',
  autoCreatedAt: false,
  autoUpdatedAt: false,
  attributes: {
    EMPLOYEE_ID: { type: 'integer', primaryKey: true },
    FIRST_NAME: 'string',
    LAST_NAME: { type: 'string' },
    EMAIL: { type: 'string' },
    HIRE_DATE: { type: 'string' },
    JOB_ID: { type: 'string' },
    SALARY: { type: 'float' },
    MANAGER_ID: { type: 'integer' },
    DEPARTMENT_ID: { type: 'integer' },
  },
};
