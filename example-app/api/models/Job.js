module.exports = {
  tableName: 'jobs',
  attributes: {
    id: { type: 'string', columnName: 'job_id', required: true },
    jobTitle: { type: 'string', columnName: 'job_title', required: true },
    minSalary: { type: 'number', columnName: 'min_salary' },
    maxSalary: { type: 'number', columnName: 'max_salary' },
  },
};
