module.exports = {
  tableName: 'departments',
  attributes: {
    id: { type: 'number', columnName: 'department_id', autoIncrement: true },
    departmentName: { type: 'string', columnName: 'department_name', required: true },
    managerId: { type: 'number', columnName: 'manager_id' },
    locationId: { type: 'number', columnName: 'location_id' },
  },
};
