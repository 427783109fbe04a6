/** An error as it comes off the wire: a message and a number. oracledb adds the code. */
function ora(number, text = '') {
  return Object.assign(new Error(`ORA-${String(number).padStart(5, '0')}: ${text}`), { errorNum: number });
}

function pls(number, text) {
  return ora(6550, `line 1, column 7:\nPLS-${String(number).padStart(5, '0')}: ${text}`);
}

function njs(number, text) {
  const code = `NJS-${String(number).padStart(3, '0')}`;
  return Object.assign(new Error(`${code}: ${text}`), { code });
}

module.exports = { ora, pls, njs };
