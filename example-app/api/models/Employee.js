module.exports = {
  tableName: 'employees',
  attributes: {
    id: { type: 'number', columnName: 'employee_id', autoIncrement: true },
    firstName: { type: 'string', columnName: 'first_name' },
    lastName: { type: 'string', columnName: 'last_name', required: true },
    email: { type: 'string', required: true, unique: true },
    phoneNumber: { type: 'string', columnName: 'phone_number' },
    hireDate: { type: 'string', columnName: 'hire_date', columnType: 'date' },
    jobId: { type: 'string', columnName: 'job_id', required: true },
    salary: { type: 'number' },
    commissionPct: { type: 'number', columnName: 'commission_pct' },
    managerId: { type: 'number', columnName: 'manager_id' },
    departmentId: { type: 'number', columnName: 'department_id' },
  },
};
