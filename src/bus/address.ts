import { parseEndpoint, type Endpoint } from '../common/endpoint.js';

/** Where envelopes end unless they say otherwise, and where each finished one is copied. */
export const END_TUBES = { done: 'located', stop: 'stopped', error: 'errors' } as const;
export const HISTORY_TUBE = 'history';

/** `name:tube` or `name:tube@host:port`. */
export interface Address {
  name: string;
  tube: string;
  server: Endpoint | null;
}

export function parseAddress(text: string): Address | null {
  const [, name, tube, at] = /^([^:@]*):([^:@]+)(?:@(.+))?$/.exec(text) ?? [];
  if (name === undefined || tube === undefined || !isTubeName(tube)) return null;
  if (at === undefined) return { name, tube, server: null };
  const server = parseEndpoint(at);
  return server && { name, tube, server };
}

/** beanstalkd's rule for tube names. It also keeps a name from injecting a command. */
export function isTubeName(name: string): boolean {
  return /^(?!-)[\w+/;.$()-]{1,200}$/.test(name);
}

export function sameServer(a: Endpoint, b: Endpoint): boolean {
  const host = (server: Endpoint) => server.host.toLowerCase().replace(/^localhost$/, '127.0.0.1');
  return a.port === b.port && host(a) === host(b);
}
