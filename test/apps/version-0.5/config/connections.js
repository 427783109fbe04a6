module.exports.connections = {
  oraclehr: {
    adapter: 'sails-oracle-sp',
    user: process.env.HR_USER,
    password: process.env.HR_PASSWORD,
    connectString: process.env.HR_CONNECT,
    package: 'HR_LEGACY',
    cursorName: 'DETAILS',
    findCustomExceptions: 'RETURN_CODES_R',
  },
};
