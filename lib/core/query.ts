import type { Attribute } from './model';

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';

export type Condition =
  | { readonly op: 'and' | 'or'; readonly terms: readonly Condition[] }
  | { readonly op: Comparison; readonly attribute: Attribute; readonly value: unknown }
  | { readonly op: 'in' | 'nin'; readonly attribute: Attribute; readonly values: readonly unknown[] }
  | { readonly op: 'like'; readonly attribute: Attribute; readonly pattern: string };

export interface SortKey {
  readonly attribute: Attribute;
  readonly descending: boolean;
}

export interface Query {
  /** All of these must hold. */
  readonly where: readonly Condition[];
  readonly sort: readonly SortKey[];
  readonly skip: number;
  /** `Infinity` for all rows. */
  readonly limit: number;
}

export function queryOf(where: readonly Condition[], limit = Infinity): Query {
  return { where, sort: [], skip: 0, limit };
}

export function equals(attribute: Attribute, value: unknown): Condition {
  return { op: '=', attribute, value };
}
