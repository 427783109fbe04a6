import type { Connection, Submittable } from 'pg';
import type { Field, Outcome, Result } from './wire';

/** Several statements under one Sync, through pg's interface for custom queries. Values stay text. */
export class Exchange implements Submittable {
  private readonly results: Result[] = [];
  private fields: readonly Field[] = [];
  private rows: Result['rows'] = [];

  constructor(
    readonly submit: (connection: Connection) => void,
    private readonly settle: (outcome: Outcome) => void,
  ) {}

  handleRowDescription(message: { fields: Field[] }): void {
    this.fields = message.fields;
  }

  handleDataRow(message: { fields: (string | null)[] }): void {
    this.rows.push(message.fields);
  }

  handleCommandComplete(message: { text: string }): void {
    this.results.push({ fields: this.fields, rows: this.rows, tag: message.text });
    this.fields = [];
    this.rows = [];
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete({ text: '' });
  }

  handleCopyInResponse(connection: { sendCopyFail(reason: string): void }): void {
    connection.sendCopyFail('COPY FROM STDIN is not supported.');
  }

  handleCopyData(message: { chunk: Buffer }): void {
    if (this.fields.length === 0) this.fields = [{ name: 'line', dataTypeID: 25 }];
    this.rows.push([message.chunk.toString()]);
  }

  handleError(error: Error): void {
    this.settle({ results: this.results, error });
  }

  handleReadyForQuery(): void {
    this.settle({ results: this.results });
  }
}
