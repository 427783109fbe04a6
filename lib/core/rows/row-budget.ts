import { errorOf } from '../errors';

/** Counts the rows that one call holds in memory. */
export class RowBudget {
  private held = 0;

  constructor(private readonly maxRows: number) {}

  take(rows = 1): void {
    this.held += rows;
    if (this.held > this.maxRows) {
      throw errorOf('E_LIMIT', `The answer needs more than maxRows (${this.maxRows}) rows in memory. Ask for fewer.`);
    }
  }
}
