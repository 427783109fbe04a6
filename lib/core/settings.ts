import type { Driver, DriverSettings } from './driver';
import { errorOf } from './errors';
import { suggestion } from './names';

export interface ChangeSettings {
  readonly procedure: string;
  /** Every model of the datastore when left out. */
  readonly models?: readonly string[];
  readonly interval: number;
}

export type Identify = (request: never) => unknown;

export interface Settings extends DriverSettings {
  readonly name: string;
  readonly cursorName: string;
  readonly findCustomExceptions?: string;
  readonly maxRows: number;
  readonly driver?: Driver;
  readonly identify?: Identify;
  readonly expose: readonly string[];
  readonly changes?: ChangeSettings;
}

const KEYS = [
  ...['url', 'user', 'password', 'connectString', 'package', 'cursorName', 'findCustomExceptions'],
  ...['pool', 'callTimeout', 'maxRows', 'driverOptions', 'driver', 'identify', 'expose', 'changes'],
];
const WATERLINE_KEYS = ['adapter', 'identity', 'schema', 'migrate'];
const DRIVER_METHODS = ['open', 'acquire', 'classify', 'close'];
/** Node runs a longer timer at once. */
const LARGEST_NUMBER = 2 ** 31 - 1;

/** Checks a datastore's configuration and fills in the defaults. No message repeats a value, which may be a secret. */
export function parseSettings(name: string, config: Readonly<Record<string, unknown>>): Settings {
  refuseUnknownKeys(config, [...KEYS, ...WATERLINE_KEYS], '');
  const settings: Settings = {
    name,
    url: text(config.url, 'url'),
    user: text(config.user, 'user'),
    password: password(config.password),
    connectString: text(config.connectString, 'connectString'),
    package: text(config.package, 'package'),
    cursorName: text(config.cursorName, 'cursorName') ?? 'details',
    findCustomExceptions: text(config.findCustomExceptions, 'findCustomExceptions'),
    pool: pool(dictionary(config.pool, 'pool')),
    callTimeout: count(config.callTimeout, 'callTimeout', 1) ?? 30_000,
    maxRows: count(config.maxRows, 'maxRows', 1) ?? 100_000,
    driverOptions: dictionary(config.driverOptions, 'driverOptions'),
    driver: driver(config.driver),
    identify: identify(config.identify),
    expose: names(config.expose, 'expose') ?? [],
    changes: config.changes ? changes(dictionary(config.changes, 'changes')) : undefined,
  };
  if (!settings.url && !settings.connectString && !settings.driver) {
    throw errorOf('E_SETUP', 'Set `url`, or for Oracle `user`, `password` and `connectString`.');
  }
  if (settings.url && settings.connectString) throw errorOf('E_SETUP', 'Set `url` or `connectString`, not both.');
  return settings;
}

function pool(config: Record<string, unknown>): Settings['pool'] {
  refuseUnknownKeys(config, ['min', 'max', 'acquireTimeout', 'queueMax'], 'pool.');
  const min = count(config.min, 'pool.min', 0) ?? 0;
  const max = count(config.max, 'pool.max', 1) ?? Math.max(10, min);
  if (min > max) throw wrong('pool.min', 'at most `pool.max`');
  return {
    min,
    max,
    acquireTimeout: count(config.acquireTimeout, 'pool.acquireTimeout', 1) ?? 10_000,
    queueMax: count(config.queueMax, 'pool.queueMax', 0) ?? 500,
  };
}

function changes(config: Record<string, unknown>): ChangeSettings {
  refuseUnknownKeys(config, ['procedure', 'models', 'interval'], 'changes.');
  return {
    procedure: text(config.procedure, 'changes.procedure') ?? 'changes_take',
    models: names(config.models, 'changes.models')?.map((identity) => identity.toLowerCase()),
    interval: count(config.interval, 'changes.interval', 1) ?? 250,
  };
}

function driver(value: unknown): Driver | undefined {
  if (isAbsent(value)) return undefined;
  const members = dictionary(value, 'driver');
  if (!members.capabilities || DRIVER_METHODS.some((method) => typeof members[method] !== 'function')) {
    throw wrong('driver', `an object with capabilities, ${DRIVER_METHODS.join(', ')}`);
  }
  return value as Driver;
}

function identify(value: unknown): Identify | undefined {
  if (isAbsent(value)) return undefined;
  if (typeof value !== 'function') throw wrong('identify', 'a function of the request');
  return value as Identify;
}

function password(value: unknown): string | undefined {
  if (isAbsent(value)) return undefined;
  // Sails reads an environment variable that is all digits as a number.
  if (typeof value !== 'string' && typeof value !== 'number') throw wrong('password', 'a string');
  return String(value);
}

function text(value: unknown, key: string): string | undefined {
  if (isAbsent(value)) return undefined;
  if (typeof value !== 'string') throw wrong(key, 'a string');
  return value.trim() || undefined;
}

function count(value: unknown, key: string, least: number): number | undefined {
  if (isAbsent(value)) return undefined;
  const number = typeof value === 'string' && value.trim() ? Number(value) : value;
  if (typeof number !== 'number' || !Number.isInteger(number) || number < least || number > LARGEST_NUMBER) {
    throw wrong(key, `a whole number from ${least} to ${LARGEST_NUMBER}`);
  }
  return number;
}

function names(value: unknown, key: string): string[] | undefined {
  if (isAbsent(value)) return undefined;
  if (!Array.isArray(value) || !value.every((name) => typeof name === 'string')) throw wrong(key, 'a list of names');
  return value.map((name) => name.trim());
}

function dictionary(value: unknown, key: string): Record<string, unknown> {
  if (isAbsent(value)) return {};
  if (typeof value !== 'object' || Array.isArray(value)) throw wrong(key, 'an object');
  return value as Record<string, unknown>;
}

export function refuseUnknownKeys(config: object, known: readonly string[], prefix: string): void {
  const unknown = Object.keys(config).find((key) => !known.includes(key));
  if (unknown) throw errorOf('E_SETUP', `There is no setting \`${prefix}${unknown}\`.${suggestion(unknown, known)}`);
}

function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

function wrong(key: string, expected: string): Error {
  return errorOf('E_SETUP', `The setting \`${key}\` must be ${expected}.`);
}
