const { evaluate, splitList, storedName } = require('./expressions');

const DECLARATION = /\b(PROCEDURE|FUNCTION)\s+("[^"]+"|[\w$#]+)\s*(?:\(([^;]*)\))?\s*(?:RETURN\s+([^;]+))?;/gi;
const PARAMETER = /^(\S+)\s+(IN\s+OUT\s|OUT\s|IN\s)?\s*([^]+?)(?:\s+DEFAULT\s+([^]+))?$/i;
const DICTIONARY_NAMES = {
  SYS_REFCURSOR: 'REF CURSOR',
  BOOLEAN: 'PL/SQL BOOLEAN',
  PLS_INTEGER: 'BINARY_INTEGER',
  INTEGER: 'NUMBER',
};

/** The routines of a package specification, with their types as ALL_ARGUMENTS spells them. */
function readSpecification(source, tables) {
  const text = source.replace(/--.*/g, '');
  const declared = new Map(
    [...text.matchAll(/\bTYPE\s+(\w+)\s+IS\s+(REF CURSOR|TABLE)/gi)].map(([, name, kind]) => [
      name.toUpperCase(),
      kind.toUpperCase(),
    ]),
  );
  const typeOf = (written) => {
    const [, table, column] = /^(.+)\.(.+)%TYPE$/i.exec(written) ?? [];
    if (table) return tables.get(storedName(table)).column(storedName(column)).type;
    const name = written.trim().toUpperCase();
    return declared.get(name) ?? DICTIONARY_NAMES[name] ?? name;
  };
  return [...text.matchAll(DECLARATION)].map(([, , name, list = '', returns]) => ({
    name: storedName(name),
    returns: returns && typeOf(returns),
    parameters: splitList(list).map((parameter) => {
      const [, parameterName, mode = 'IN', type, fallback] = PARAMETER.exec(parameter);
      return {
        name: storedName(parameterName),
        mode: mode.trim().toUpperCase().replace(/\s+/, '/'),
        type: typeOf(type),
        fallback: fallback && evaluate(fallback, new Map()),
      };
    }),
  }));
}

module.exports = { readSpecification };
