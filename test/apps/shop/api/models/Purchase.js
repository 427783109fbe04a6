module.exports = {
  tableName: 'purchases',
  attributes: {
    label: { type: 'string' },
    total: { type: 'number', columnName: 'total_amount' },
    revision: { type: 'number' },
    customer: { model: 'customer', columnName: 'customer_id' },
    gifts: { collection: 'tag', via: 'purchases' },
  },
  beforeCreate(values, proceed) {
    values.revision = 0;
    proceed();
  },
  beforeUpdate(values, proceed) {
    if (values.label) values.label = values.label.toUpperCase();
    proceed(values.total === 13 ? new Error('Unlucky.') : undefined);
  },
  afterUpdate(record, proceed) {
    record.label = 'seen only by the caller of update';
    proceed();
  },
};
