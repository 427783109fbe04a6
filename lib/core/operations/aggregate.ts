import type { Attribute, Model } from '../model';
import { planRead } from '../planning/plan-read';
import { type Condition, queryOf } from '../query';
import type { Field, Layout } from '../rows/layout';
import { Total } from '../rows/total';
import type { Operation } from '../runtime/store';
import { plainDecimal } from '../values/numbers';
import { refuse } from '../values/to-cell';
import { reading } from './find';
import { type RowTaker, scan } from './scan';

interface Tally<T> {
  readonly take: RowTaker;
  readonly inspect?: (layout: Layout) => void;
  readonly result: () => T;
}

export function count(model: Model, where: readonly Condition[]): Operation<number> {
  return tallying(model, where, () => {
    let rows = 0;
    return { take: () => ++rows > 0, result: () => rows };
  });
}

/** Adds up the attribute, passing over NULLs as SQL does. */
export function total(model: Model, where: readonly Condition[], attribute: Attribute): Operation<Total> {
  return tallying(model, where, () => {
    const sum = new Total();
    let field: Field;
    return {
      inspect: (layout) => (field = layout.require(attribute)),
      take: (_layout, cells) => {
        const cell = cells[field.index] ?? null;
        if (cell === null) return true;
        sum.add(
          plainDecimal(String(cell)) ??
            plainDecimal(String(field.decode(cell))) ??
            refuse(attribute, 'a number to be added up'),
        );
        return true;
      },
      result: () => sum,
    };
  });
}

function tallying<T>(model: Model, where: readonly Condition[], start: () => Tally<T>): Operation<T> {
  const query = queryOf(where);
  return reading(model, query, (session) =>
    session.step(async () => {
      const { take, inspect, result } = start();
      await scan(session, model, planRead(session.signatures.family(model), query), take, { inspect, last: true });
      return result();
    }),
  );
}
