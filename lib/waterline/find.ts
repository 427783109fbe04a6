import { findRows, reading } from '../core/operations/find';
import type { Query } from '../core/query';
import type { Dictionary, Row } from '../core/rows/layout';
import { checkLimits, selectionOf, toQuery } from './criteria';
import type { Datastore } from './datastore';
import { populate } from './populate';
import type { AdapterQuery } from './typings';

/** Finds records, and populates those of their associations that are on the same datastore. */
export function find(datastore: Datastore, { using, criteria, joins = [], meta }: AdapterQuery): Promise<Dictionary[]> {
  checkLimits(criteria.where);
  for (const join of joins) checkLimits(join.criteria?.where);
  const model = datastore.model(using);
  const query = toQuery(model, criteria);
  const selection = selectionOf(model, criteria);
  const operation = reading(model, query, async (session) => {
    const read = (page: Query): Promise<Row[]> => findRows(session, model, page, joins.length === 0);
    const rows = await (meta?.readAhead ? meta.readAhead.page(query, session.maxRows, read) : read(query));
    const records = rows.map(({ layout, cells }) => layout.toRecord(cells, 'column', selection));
    if (joins.length > 0 && records.length > 0) await populate(session, datastore, records, joins);
    return records;
  });
  return datastore.store.run(operation, meta?.leasedConnection);
}
