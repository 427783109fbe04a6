/** Prints a Markdown table, ready for docs/performance.md. */
function printTable(title, header, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log([`\n${title}\n`, line(header), line(header.map(() => '---')), ...rows.map(line)].join('\n'));
}

function whole(number) {
  return Math.round(number).toLocaleString('en');
}

module.exports = { printTable, whole };
