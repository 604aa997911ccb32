import { formatEndpoint } from '../common/endpoint.js';
import { UsageError } from '../common/errors.js';
import { maskedUrl } from '../proxy/proxy.js';
import { usableProxy, type Result } from './result.js';

export interface PlaywrightProxy {
  server: string;
  username?: string;
  password?: string;
}

/** A Result as the `proxy` option of Playwright's `launch` and `newContext`. Throws for one that Playwright cannot use. */
export function toPlaywrightProxy(result: Result): PlaywrightProxy {
  const proxy = usableProxy(result);
  const { scheme, user, pass } = proxy;
  if (!scheme) throw new UsageError(`the protocol of ${maskedUrl(proxy)} is not known, since none worked`);
  const server = `${scheme}://${formatEndpoint(proxy)}`;
  if (user === null && pass === null) return { server };
  if (scheme.startsWith('socks'))
    throw new UsageError(`Playwright cannot log in to a SOCKS proxy such as ${maskedUrl(proxy)}`);
  return { server, username: user ?? '', password: pass ?? '' };
}
