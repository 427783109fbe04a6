import { nameOf } from './table.js';

const byId = (id) => document.getElementById(id);

/** The form that adds, changes and deletes an employee. The rules are the database's, so it checks none itself. */
export class Editor {
  #dialog = byId('editor');
  #form = this.#dialog.querySelector('form');
  #employee;
  #opened;
  #isBusy = false;

  constructor(directory) {
    this.directory = directory;
    byId('cancel').addEventListener('click', () => this.#dialog.close());
    byId('delete').addEventListener('click', () => {
      if (confirm(`Delete ${nameOf(this.#employee)}?`)) this.#attempt(() => directory.remove(this.#employee.id));
    });
    this.#form.addEventListener('submit', (event) => {
      event.preventDefault();
      this.#attempt(() => directory.save(this.#employee?.id, this.#changes()));
    });
  }

  open(id) {
    const { employee, job, department } = this.directory.records;
    const { elements } = this.#form;
    const optionsOf = (records, label) => [
      new Option(),
      ...[...records.values()].map((record) => new Option(record[label], record.id)),
    ];
    this.#employee = employee.get(id);
    elements.jobId.replaceChildren(...optionsOf(job, 'jobTitle'));
    elements.departmentId.replaceChildren(...optionsOf(department, 'departmentName'));
    for (const field of elements) if (field.name) field.value = this.#employee?.[field.name] ?? '';
    this.#opened = new FormData(this.#form);
    byId('editor-title').textContent = this.#employee ? nameOf(this.#employee) : 'New employee';
    byId('delete').hidden = !this.#employee;
    byId('refusal').hidden = true;
    this.#dialog.showModal();
  }

  /** Only what was typed, so that someone else's change to another field survives. */
  #changes() {
    const typed = [...new FormData(this.#form)].filter(([name, value]) => value !== this.#opened.get(name));
    return Object.fromEntries(typed.map(([name, value]) => [name, value.trim() || null]));
  }

  async #attempt(write) {
    if (this.#isBusy) return;
    this.#isBusy = true;
    try {
      await write();
      this.#dialog.close();
    } catch (error) {
      Object.assign(byId('refusal'), { textContent: error.message, hidden: false });
    } finally {
      this.#isBusy = false;
    }
  }
}
