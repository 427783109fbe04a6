const PAGE_SIZE = 10;
const HIGHLIGHT_TIME = 2500;
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: 'base' });
const money = new Intl.NumberFormat(undefined, { minimumFractionDigits: 2 });
const byId = (id) => document.getElementById(id);

/** The employees, searched, sorted and paged. */
export class Table {
  #sort = { key: 'name', sign: 1 };
  #page = 0;
  #highlights = new Map();
  /** Rows are kept and refilled, so that a change by someone else does not take the keyboard's focus away. */
  #rows = new Map();

  constructor(directory, onEdit) {
    Object.assign(this, { directory, onEdit });
    byId('search').addEventListener('input', () => this.#turnTo(0));
    byId('previous').addEventListener('click', () => this.#turnTo(this.#page - 1));
    byId('next').addEventListener('click', () => this.#turnTo(this.#page + 1));
    for (const button of document.querySelectorAll('[data-sort]')) {
      button.addEventListener('click', () => {
        const key = button.dataset.sort;
        this.#sort = { key, sign: key === this.#sort.key ? -this.#sort.sign : 1 };
        this.#turnTo(0);
      });
    }
  }

  highlight(id) {
    clearTimeout(this.#highlights.get(id));
    const fade = () => {
      this.#highlights.delete(id);
      this.#rows.get(id)?.classList.remove('changed');
    };
    this.#highlights.set(id, setTimeout(fade, HIGHLIGHT_TIME));
  }

  render() {
    const found = this.#found();
    const lastPage = Math.max(Math.ceil(found.length / PAGE_SIZE) - 1, 0);
    this.#page = Math.min(Math.max(this.#page, 0), lastPage);
    const first = this.#page * PAGE_SIZE;
    const shown = found.slice(first, first + PAGE_SIZE);
    const focused = document.activeElement;
    this.#rows = new Map(shown.map((entry) => [entry.id, this.#rowOf(entry)]));
    byId('rows').replaceChildren(...this.#rows.values());
    if (focused !== document.activeElement) focused.focus();

    byId('range').textContent = found.length
      ? `${first + 1}–${first + shown.length} of ${found.length}`
      : 'No employees found';
    byId('previous').ariaDisabled = this.#page === 0;
    byId('next').ariaDisabled = this.#page === lastPage;
    for (const { dataset, parentElement } of document.querySelectorAll('[data-sort]')) {
      parentElement.ariaSort =
        dataset.sort !== this.#sort.key ? null : this.#sort.sign > 0 ? 'ascending' : 'descending';
    }
  }

  #turnTo(page) {
    this.#page = page;
    this.render();
  }

  #found() {
    const { employee, job, department } = this.directory.records;
    const words = plain(byId('search').value).split(/\s+/);
    const { key, sign } = this.#sort;
    const entries = [...employee.values()].map((record) => ({
      ...record,
      name: nameOf(record),
      job: job.get(record.jobId)?.jobTitle ?? record.jobId,
      department: department.get(record.departmentId)?.departmentName,
      pay: typeof record.salary === 'number' ? money.format(record.salary) : '',
    }));
    const compare = key === 'salary' ? (a, b) => a - b : (a, b) => collator.compare(a ?? '', b ?? '');
    return entries
      .filter((entry) =>
        words.every((word) => plain([entry.name, entry.email, entry.job, entry.department].join(' ')).includes(word)),
      )
      .sort((a, b) => sign * compare(a[key], b[key]) || a.id - b.id);
  }

  #rowOf(entry) {
    const row = this.#rows.get(entry.id) ?? byId('row').content.firstElementChild.cloneNode(true);
    for (const cell of row.querySelectorAll('[data-show]')) cell.textContent = entry[cell.dataset.show] ?? '';
    Object.assign(row.querySelector('button'), {
      ariaLabel: `Edit ${entry.name}`,
      onclick: () => this.onEdit(entry.id),
    });
    row.classList.toggle('changed', this.#highlights.has(entry.id));
    return row;
  }
}

export function nameOf({ firstName, lastName }) {
  return [firstName, lastName].filter(Boolean).join(' ');
}

/** Without capitals and accents. */
function plain(text) {
  return text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
}
