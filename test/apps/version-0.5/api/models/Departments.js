module.exports = {
  connection: 'oraclehr',
  autoCreatedAt: 'false',
  autoUpdatedAt: 'false',
  attributes: {
    DEPARTMENT_ID: { type: 'integer', primaryKey: true },
    DEPARTMENT_NAME: { type: 'string' },
    LOCATION_ID: { type: 'integer' },
  },
};
