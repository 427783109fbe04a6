import type { Query } from '../core/query';
import type { Row } from '../core/rows/layout';

const FIRST_WINDOW = 1000;

/** `.stream()` asks for 30 records at a time, and each time `_r` would start over. This reads many pages at once. */
export class ReadAhead {
  private rows: readonly Row[] = [];
  private start = 0;
  private isLast = false;

  /** Keeps Waterline from copying it along with a query's `meta`. */
  get [Symbol.toStringTag](): string {
    return 'ReadAhead';
  }

  async page(query: Query, maxRows: number, read: (query: Query) => Promise<Row[]>): Promise<Row[]> {
    const { skip, limit } = query;
    if (!this.isLast && skip + limit > this.start + this.rows.length) {
      // A sorted page also holds the rows that it skips.
      const room = query.sort.length > 0 ? maxRows - skip : maxRows;
      const size = Math.max(limit, Math.min(room, Math.max(FIRST_WINDOW, this.rows.length * 4)));
      this.rows = await read({ ...query, limit: size });
      this.start = skip;
      this.isLast = this.rows.length < size;
    }
    return this.rows.slice(skip - this.start, skip - this.start + limit);
  }
}
