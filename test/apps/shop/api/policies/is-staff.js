module.exports = (req, res, next) => (req.headers['x-staff'] ? next() : res.forbidden());
