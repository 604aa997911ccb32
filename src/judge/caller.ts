// Who called the judge, and which headers were added on the way. Both depend on what stands in front of the judge.
import { addressesIn, canonicalAddress, reachOf } from '../proxy/addresses.js';
import type { Reading } from './read-reply.js';

export interface Caller {
  /** Null if the judge shows a header's value in place of the caller's address. */
  address: string | null;
  /** What `X-Forwarded-For` held when the request reached the judge's host. */
  forwardedFor: string[];
}

/** The request as the judge saw it, less all that a direct request shows too. */
export interface SeenHeaders {
  /** Headers, or entries of a list, that a direct request does not have. */
  added: Record<string, string>;
  /** Headers that a direct request has with another value, or that the judge's CDN sets for some callers. */
  altered: Record<string, string>;
}

const FORWARDED_FOR = 'x-forwarded-for';
/** Headers in which a reverse proxy or a CDN names the caller. Those of the outermost server come first. */
export const CALLER_HEADERS = [
  ...['cf-connecting-ip', 'true-client-ip', 'fly-client-ip', 'fastly-client-ip', 'x-azure-clientip'],
  ...[FORWARDED_FOR, 'forwarded', 'x-envoy-external-address', 'x-real-ip', 'x-client-ip'],
];
const CDN_PREFIX = /^(cf|cloudfront|x-amzn?|fly|fastly|x-azure|x-vercel|x-envoy)-/;

/** A header is believed only if a direct request gets it too. Otherwise a proxy could name an exit of its choice. */
export function callerIn(reading: Reading, direct: Reading): Caller {
  const forwarded = entriesOf(reading, FORWARDED_FOR);
  const header = callerHeaderOf(direct);
  const named = header ? entriesOf(reading, header) : [];
  // The entries behind the caller's are the judge's own servers, as many as in a direct reply.
  const [entries, behind] =
    header && named.length > 0 ? [named, entriesOf(direct, header)] : [reading.origins, direct.origins];
  const at = Math.max(0, entries.length - behind.length);
  const address = addressesIn(entries[at] ?? '')[0] ?? null;

  if (forwarded.length === 0) return { address, forwardedFor: [...entries.slice(0, at), ...(address ? [] : entries)] };
  if (entriesOf(direct, FORWARDED_FOR).length > 0) {
    const own = forwarded.findLastIndex((entry) => entry === address);
    const hops = entriesOf(direct, FORWARDED_FOR).length;
    return {
      address,
      forwardedFor: forwarded.slice(0, own < 0 ? -hops : Math.min(own, Math.max(0, forwarded.length - hops))),
    };
  }
  // httpbin with no balancer shows that header, as it was sent, in place of the caller.
  const isHearsay =
    !header &&
    reading.kind === 'json' &&
    !reading.fields.proxybus &&
    entries.length <= forwarded.length &&
    forwarded.includes(entries[at] ?? '');
  return { address: isHearsay ? null : address, forwardedFor: forwarded };
}

/** `sent` are the headers that the request left us with, if they are known. */
export function headersSeen(reading: Reading, direct: Reading, sent: Record<string, string>): SeenHeaders {
  const seen: SeenHeaders = { added: {}, altered: {} };
  const unchanged = new Map(Object.entries(sent).map(([name, value]) => [name.toLowerCase(), value]));
  const cdns = new Set([...(direct.headers?.keys() ?? [])].map(cdnOf).filter((cdn) => cdn !== undefined));

  for (const [name, value] of reading.headers ?? []) {
    const usual = direct.headers?.get(name);
    if (name === 'host' || name === FORWARDED_FOR || value === usual || value === unchanged.get(name)) continue;
    const isNew = usual === undefined ? !cdns.has(cdnOf(name) ?? '') : hasForeignHop(name, value, usual);
    (isNew ? seen.added : seen.altered)[name] = value;
  }
  const { forwardedFor } = callerIn(reading, direct);
  if (forwardedFor.length > 0) seen.added[FORWARDED_FOR] = forwardedFor.join(', ');
  return seen;
}

/** The header in which a server in front of the judge names the caller, if there is one. */
export function callerHeaderOf(direct: Reading): string | undefined {
  const isPublic = (entry = '') => addressesIn(entry).some((address) => reachOf(address) === 'public');
  return CALLER_HEADERS.find((name) => {
    const [first = ''] = entriesOf(direct, name);
    // A private address before a public caller was written by a proxy in our own network.
    return addressesIn(first).length > 0 && (isPublic(first) || !isPublic(direct.origins.at(-1)));
  });
}

/** A CDN may add more hops for some callers. A proxy's entry comes first, and looks like none of the CDN's. */
function hasForeignHop(name: string, value: string, usual: string): boolean {
  const [hops, usualHops] = [value.split(','), usual.split(',')];
  if (name !== 'via') return name === 'forwarded' && hops.length > usualHops.length;
  const isForeign = (hop = '') => !usualHops.map(ownerOf).includes(ownerOf(hop));
  // With no hop in common, the direct request's hops came from our own network, and these are the proxy's.
  return hops.length > usualHops.length ? isForeign(hops[0]) : hops.every(isForeign);
}

/** `1.1 a1b2.cloudfront.net (CloudFront)` gives `cloudfront.net`, and `1.1 edge-7` gives `edge-`. */
function ownerOf(hop: string): string {
  const [, name = ''] = hop.trim().split(/\s+/);
  return name.split('.').slice(-2).join('.').replace(/\d+/g, '');
}

function cdnOf(header: string): string | undefined {
  return CDN_PREFIX.exec(header)?.[1];
}

function entriesOf({ headers }: Reading, name: string): string[] {
  const list = headers?.get(name)?.split(',') ?? [];
  return list.map((entry) => canonicalAddress(entry) ?? entry.trim()).filter((entry) => entry !== '');
}
