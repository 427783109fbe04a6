module.exports = {
  tableName: 'tags',
  primaryKey: 'code',
  attributes: {
    id: false,
    code: { type: 'string', required: true },
    weight: { type: 'number' },
    customers: { collection: 'customer', via: 'tag', through: 'tagging' },
    purchases: { collection: 'purchase', via: 'gifts' },
  },
};
