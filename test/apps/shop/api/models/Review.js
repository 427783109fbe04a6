module.exports = {
  datastore: 'disk',
  attributes: {
    stars: { type: 'number' },
    customer: { model: 'customer' },
  },
};
