import type { Binding } from '../driver';
import type { Attribute, Values } from '../model';
import { type Row, valueIn } from '../rows/layout';
import { type Parameter, stemOf } from '../signatures';
import { bind, bindCell, bindNull, refusalOf } from '../values/bind';
import type { Family, Overload } from './family';

/** The inputs of a call about one existing row. */
export interface RowInputs {
  readonly overload: Overload;
  readonly inputs: readonly Binding[];
  /** The required values that were not sent and that the row lacks. With any, the call cannot be made. */
  readonly missing: readonly string[];
  readonly ambiguous: boolean;
}

/** A parameter that was not sent is left to its default, or else gets the row's current value. */
export function inputsForRow(family: Family, overload: Overload, row: Row, values: Values): RowInputs {
  const inputs: Binding[] = [];
  const defaulted: Binding[] = [];
  const missing: string[] = [];
  const fill = (parameter: Parameter, index: number, name: string, isKey: boolean): void => {
    const column = row.layout.columns[index];
    const isOptional = parameter.hasDefault && !isKey;
    if (column) (isOptional ? defaulted : inputs).push(bindCell(parameter, row.cells[index] ?? null, column));
    else if (!isOptional) missing.push(name);
  };

  for (const [attribute, parameter] of overload.takes) {
    const isKey = attribute === family.model.key;
    if (values.has(attribute) && !isKey) inputs.push(bindSent(parameter, row, attribute, values.get(attribute)));
    else fill(parameter, row.layout.find(attribute)?.index ?? -1, attribute.name, isKey);
  }
  for (const parameter of overload.others) {
    const index = row.layout.indexOf(stemOf(parameter));
    if (index < 0 && parameter.mode === 'inout') inputs.push(bindNull(parameter));
    else fill(parameter, index, stemOf(parameter), false);
  }

  const isAmbiguous = (): boolean =>
    family.signatures.isAmbiguous(
      overload.routine,
      inputs.map(({ parameter }) => parameter),
    );
  // Naming the defaulted parameters as well is the one way to tell this overload from a shorter one.
  if (isAmbiguous()) inputs.push(...defaulted);
  return { overload, inputs, missing, ambiguous: isAmbiguous() };
}

/** A number that comes back as it was read stands for the row's own, whose last digits a double may lack. */
function bindSent(parameter: Parameter, row: Row, attribute: Attribute, value: unknown): Binding {
  const field = row.layout.find(attribute);
  const isEcho = field?.column.kind === 'decimal' && typeof value === 'number' && value === valueIn(row, attribute);
  return isEcho ? bindCell(parameter, row.cells[field.index]!, field.column) : bind(parameter, value, attribute);
}

/** The error that the first value unfit for this overload would give. */
export function refusalBy({ takes }: Overload, values: Values): Error | undefined {
  for (const [attribute, value] of values) {
    const parameter = takes.get(attribute);
    const refusal = parameter && refusalOf(parameter, value, attribute);
    if (refusal) return refusal;
  }
  return undefined;
}
