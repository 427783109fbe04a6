import type { DriverSettings } from '../../core/driver';
import { errorOf } from '../../core/errors';

export interface Address {
  readonly host: string;
  readonly port: number | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** The database or service. */
  readonly path: string;
  readonly options: URLSearchParams;
}

/** Reads `url`, over which `user` and `password` win. Its error never repeats the URL, which holds a password. */
export function parseAddress({ url = '', user, password }: DriverSettings): Address {
  try {
    const parts = new URL(url);
    // These are what an unescaped character in the password leaves behind.
    if (parts.hash || parts.pathname.includes('@') || (!parts.username && parts.search.includes('@')))
      throw new URIError();
    return {
      host: decodeURIComponent(parts.hostname).replace(/^\[|\]$/g, ''),
      port: parts.port ? Number(parts.port) : undefined,
      user: user ?? (decodeURIComponent(parts.username) || undefined),
      password: password ?? (decodeURIComponent(parts.password) || undefined),
      path: decodeURIComponent(parts.pathname.slice(1)),
      options: parts.searchParams,
    };
  } catch {
    throw errorOf(
      'E_SETUP',
      'The setting `url` must look like engine://user:password@host:port/database. ' +
        'Percent-encode any of # / ? % in the password, or give it as `password`.',
    );
  }
}
