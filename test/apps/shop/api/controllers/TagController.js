module.exports = {
  destroy: (req, res) => res.status(418).json({ kept: req.param('id') }),
};
