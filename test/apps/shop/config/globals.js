module.exports.globals = false;
