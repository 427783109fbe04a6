module.exports = {
  tableName: 'customers',
  attributes: {
    name: { type: 'string', columnName: 'full_name', required: true, unique: true, maxLength: 20 },
    level: { type: 'number', defaultsTo: 1, min: 0 },
    card: { type: 'string', encrypt: true },
    remark: { type: 'string' },
    purchases: { collection: 'purchase', via: 'customer' },
    tags: { collection: 'tag', via: 'customer', through: 'tagging' },
    reviews: { collection: 'review', via: 'customer' },
  },
  customToJSON() {
    return { ...this, remark: undefined, card: this.card && 'hidden' };
  },
};
