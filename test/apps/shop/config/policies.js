module.exports.policies = { 'tag/update': 'is-staff' };
