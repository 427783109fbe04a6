/** A cursor over rows of no table. `types` has each column's type by its name. */
function cursorOf(types, rows) {
  return { columns: Object.entries(types).map(([name, type]) => ({ name: name.toUpperCase(), type })), rows };
}

module.exports = { cursorOf };
