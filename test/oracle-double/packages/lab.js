// Mirrors test/fixtures/lab.oracle.sql.
const { ora } = require('../errors');
const { cursorOf } = require('./cursor');

const NUMBERS = { id: 'NUMBER', label: 'VARCHAR2', bucket: 'NUMBER', asked: 'NUMBER' };

function* numbers({ size, limit, skip }) {
  const last = Math.min(size, Number(skip) + Number(limit));
  for (let id = Number(skip) + 1; id <= last; id++)
    yield { id, label: `n${id}`, bucket: (id * 7919) % 1000, asked: limit };
}

const byId = ({ id }) => (id === null ? {} : { id });

module.exports = {
  async notes_c(values, db) {
    values.id = (await db.insert('notes', { ...values, owner: db.session.clientId })).id;
  },
  notes_r(values, db) {
    values.details = db.cursor(
      'notes',
      db.rows('notes', byId(values)).filter(({ owner }) => owner === null || owner === db.session.clientId),
    );
  },
  async notes_u(values, db) {
    await db.update('notes', { id: values.id }, values);
    if (values.title === 'slow') await db.session.sleep(1500);
  },
  notes_d(values, db) {
    if (db.rows('notes', { ...values, title: 'keep' }).length > 0) throw ora(20001);
    return db.delete('notes', values);
  },
  cards_r(values, db) {
    const [note] = db.rows('notes', { id: values.id });
    if (!note) throw ora(1403, 'no data found');
    Object.assign(values, note);
  },
  memos_c: async (values, db) => (await db.insert('notes', values)).id,
  memos_r: (values, db) => db.cursor('notes', db.rows('notes', byId(values)), ['id', 'title']),
  async memos_u(values, db) {
    await db.update('notes', { id: values.id }, values);
    db.commit();
  },
  memos_d: (values, db) => db.delete('notes', values),
  ghosts_r() {},
  numbers_r: (values) => void (values.rows = cursorOf(NUMBERS, numbers(values))),
  whoami: (values, db) => void (values.name = db.session.clientId),
  nap: ({ seconds }, db) => db.session.sleep(seconds * 1000),
  repeat_text: (values) => void (values.repeated = values.text.repeat(values.times)),
  twice: (values) => void (values.amount = BigInt(values.amount) * 2n),
  echo(values) {
    for (const name of ['moment', 'flag', 'essay', 'picture']) values[`same_${name}`] = values[name];
  },
  half_open: (values) => void (values.answer = 42),
  implicit: (_values, db) =>
    db.session.implicitResults.push(
      cursorOf({ one: 'NUMBER' }, [{ one: 1 }]),
      cursorOf({ two: 'NUMBER' }, [{ two: 2 }]),
    ),
  describe_it: (values) =>
    'times' in values ? `${values.thing} x${values.times}` : 'count' in values ? `count ${values.count}` : 'nothing',
  raise_it({ text }) {
    throw ora(20500, text ?? '');
  },
  broken() {
    throw ora(942, 'table or view "HR"."SECRET_TABLE" does not exist');
  },
  return_codes_r: (values) =>
    void (values.details = cursorOf({ id: 'NUMBER', message: 'VARCHAR2' }, [
      { id: 20001, message: 'This note must be kept.' },
    ])),
};
