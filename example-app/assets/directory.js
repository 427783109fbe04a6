import { io } from '/socket.io/socket.io.esm.min.js';

/** Sails subscribes a socket to the records that it reads, so the page reads them all. */
const EVERY_RECORD = 100_000;

/** The app's records, kept current over a socket. It fires `change`, `connection` and `problem`. */
export class Directory extends EventTarget {
  records = { employee: new Map(), job: new Map(), department: new Map() };
  // Sails answers a socket's requests only if it names a version of sails.io.js.
  #socket = io({ transports: ['websocket'], reconnectionDelayMax: 2000, query: { __sails_io_sdk_version: '1.2.1' } });

  constructor() {
    super();
    this.#socket.on('connect', () => this.#load());
    this.#socket.on('disconnect', (reason) => {
      this.#fire('connection', false);
      if (reason === 'io server disconnect') this.#socket.connect();
    });
    this.#socket.on('connect_error', () => this.#fire('connection', false));
    for (const model of Object.keys(this.records)) this.#socket.on(model, (event) => this.#hear(model, event));
  }

  async save(id, values) {
    const record = await send(id === undefined ? 'POST' : 'PATCH', id, values);
    this.records.employee.set(record.id, record);
    this.#fire('change');
  }

  async remove(id) {
    await send('DELETE', id);
    this.records.employee.delete(id);
    this.#fire('change');
  }

  /** After every connect, since the events of the time in between are gone. */
  async #load() {
    try {
      await Promise.all(Object.keys(this.records).map((model) => this.#read(model)));
      this.#fire('problem', '');
      this.#fire('connection', true);
      this.#fire('change');
    } catch (error) {
      if (!this.#socket.connected) return;
      this.#fire('problem', error.message);
      setTimeout(() => this.#socket.connected && this.#load(), 2000);
    }
  }

  async #read(model) {
    const request = { method: 'get', url: `/${model}`, data: { limit: EVERY_RECORD }, headers: {} };
    const { statusCode, body } = await this.#socket.emitWithAck('get', request);
    if (statusCode !== 200) throw new Error(body.message);
    this.records[model] = new Map(body.map((record) => [record.id, record]));
  }

  #hear(model, { verb, id, data }) {
    const records = this.records[model];
    const known = records.get(id);
    if (verb === 'destroyed') records.delete(id);
    else records.set(id, { ...known, ...data });
    const isNews = model === 'employee' && JSON.stringify(known) !== JSON.stringify(records.get(id));
    this.#fire('change', isNews ? id : undefined);
  }

  #fire(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }
}

async function send(method, id, values) {
  const options = { method, headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(values) };
  const response = await fetch(id === undefined ? '/employee' : `/employee/${id}`, options).catch(() => {
    throw new Error('The app cannot be reached.');
  });
  if (response.ok) return response.json();
  const { message } = await response.json().catch(() => ({}));
  throw new Error(message ?? (response.status === 404 ? 'This employee has been deleted.' : response.statusText));
}
