module.exports = {
  tableName: 'taggings',
  attributes: {
    customer: { model: 'customer' },
    tag: { model: 'tag' },
  },
};
