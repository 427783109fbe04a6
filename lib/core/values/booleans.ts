const SPELLINGS = new Map([
  ['1', true],
  ['0', false],
  ['true', true],
  ['false', false],
]);

export function parseBoolean(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  return SPELLINGS.get(String(value).trim().toLowerCase());
}
