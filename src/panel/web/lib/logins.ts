import type { Item } from '../../shapes.js';

const SHORT = 16;
const CONTEXT = 8;

/**
 * A proxy's masked URL up to its address, with a long user name cut down to the part in which it differs from the others at
 * its host. Gateways name a session somewhere in that name.
 */
export function shortLogin({ proxy, host }: Item, all: readonly Item[]): { text: string; tellsApart: boolean } {
  const { scheme, user, rest } = partsOf(proxy);
  const others = all
    .flatMap((item) => (item.host === host ? partsOf(item.proxy).user : []))
    .filter((other) => other !== user);
  const tellsApart = others.length > 0;
  const shared = (orient: (text: string) => string) =>
    Math.min(...others.map((other) => sharedStart(orient(user), orient(other))));
  const from = Math.max(0, Math.min(user.length - SHORT, shared(String) - CONTEXT));
  const to = tellsApart ? Math.max(from + SHORT, user.length - shared(reversed) + CONTEXT) : user.length;
  const shown = `${from > 0 ? '…' : ''}${user.slice(from, to)}${to < user.length ? '…' : ''}`;
  return { text: scheme + shown + rest, tellsApart };
}

export function addressOf({ proxy }: Item): string {
  return partsOf(proxy).address;
}

function partsOf(url: string) {
  const [, scheme = '', user = '', rest = '', address = url] = /^(\w+:\/\/)?(?:([^:@]*)(.*@))?(.*)$/.exec(url) ?? [];
  return { scheme, user, rest, address };
}

function sharedStart(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function reversed(text: string): string {
  return text.split('').reverse().join('');
}
