module.exports = {
  tableName: 'locations',
  attributes: {
    id: { type: 'number', columnName: 'location_id', autoIncrement: true },
    streetAddress: { type: 'string', columnName: 'street_address' },
    postalCode: { type: 'string', columnName: 'postal_code' },
    city: { type: 'string', required: true },
    stateProvince: { type: 'string', columnName: 'state_province' },
    countryId: { type: 'string', columnName: 'country_id' },
  },
};
