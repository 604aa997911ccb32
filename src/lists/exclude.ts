import ipaddr from 'ipaddr.js';
import { UsageError } from '../common/errors.js';
import type { Proxy } from '../proxy/proxy.js';
import { isProxy, type Entry } from './entry.js';
import type { Source } from './input/source.js';
import { ProxySet } from './proxy-set.js';
import type { Skipped } from './messages.js';
import { scan, type ScanState } from './scan-source.js';
import { canonicalHost } from './syntax/address.js';

export interface ExcludeOptions {
  signal?: AbortSignal;
  onSkip?: (skipped: Skipped) => void;
  /** Refuse an exclude list that spares nothing. A command that deletes what is not excluded needs this. */
  strictExclude?: boolean;
}

/** Reads exclude lists. A broken address in one is an error, since what it meant to spare would be dialled. */
export async function readExclusions(
  sources: readonly Source[],
  { signal, onSkip, strictExclude }: ExcludeOptions,
): Promise<Exclusions> {
  const exclusions = new Exclusions();
  for (const source of sources) {
    const found = { addresses: 0, names: 0, words: 0, prose: 0 };
    const add = (entry: Entry, line: number) => {
      if (!isProxy(entry) && entry.prose) {
        found.prose++;
        onSkip?.({ source: source.name, line, cause: entry.cause });
        return;
      }
      const cause = exclusions.add(entry);
      if (cause !== null) throw new UsageError(`${source.name}:${line}: ${cause}; fix this line of the exclude list`);
      found[kindOf(entry)]++;
    };
    const state: ScanState = { bytes: 0 };
    const pieces = scan(source, add, { signal, state });
    while (!(await pieces.next()).done);

    if (state.cutShort) throw new UsageError(`${source.name}: the exclude list is not whole: ${state.cutShort}`);
    const { addresses, names, words, prose } = found;
    // A sign-in page or an error message may hold a host name too.
    const isListOfNames = names > 0 && words + prose === 0 && state.format === undefined;
    const isUseless = strictExclude ? addresses === 0 && !isListOfNames : prose > 0 && addresses + names + words === 0;
    if (isUseless) throw new UsageError(`${source.name}: the exclude list holds no proxy, address or range`);
  }
  return exclusions;
}

/** A bare word, such as `Unauthorized`, is a valid host name. */
function kindOf(entry: Entry): 'addresses' | 'names' | 'words' {
  if (isProxy(entry) || /^[\d.]+$|[:/]/.test(entry.bare ?? '')) return 'addresses';
  return entry.bare?.includes('.') ? 'names' : 'words';
}

/** The protocol never counts, so that results, which name the one that worked, exclude the lines they came from. */
export class Exclusions {
  readonly #proxies = new ProxySet();
  readonly #hosts = new Set<string>();
  /** For each count of host bits, the networks of that size. IPv4 lies inside IPv6, as mapped addresses. */
  readonly #networks = new Map<bigint, Set<string>>();

  /** Returns the cause if the entry cannot be used. */
  add(entry: Entry): string | null {
    if (isProxy(entry)) this.#proxies.add({ ...entry, scheme: null, host: unmapped(entry.host) });
    else if (entry.bare === undefined) return entry.cause;
    else if (/[/*]|^[\d.]+-[\d.]+$/.test(entry.bare)) return this.#addNetwork(entry.bare);
    else {
      const host = canonicalHost(entry.bare);
      if (typeof host !== 'string') return host.cause;
      this.#hosts.add(unmapped(host));
    }
    return null;
  }

  /** An entry without a login covers every login on its port. */
  has({ port, user, pass, ...proxy }: Proxy): boolean {
    const host = unmapped(proxy.host);
    return (
      this.#hosts.has(host) ||
      this.#proxies.has({ scheme: null, host, port, user: null, pass: null }) ||
      ((user ?? pass) !== null && this.#proxies.has({ scheme: null, host, port, user, pass })) ||
      this.#inNetwork(host)
    );
  }

  #addNetwork(range: string): string | null {
    const [base = '', prefix = ''] = range.replace(/[[\]]/g, '').split('/');
    const host = canonicalHost(base);
    const address = typeof host === 'string' ? addressNumber(host) : null;
    const width = base.includes(':') ? 128 : 32;
    if (address === null || !/^\d+$/.test(prefix) || Number(prefix) > width) {
      return 'the range is not valid CIDR, such as 192.0.2.0/24';
    }
    const hostBits = BigInt(width - Number(prefix));
    const networks = this.#networks.get(hostBits) ?? new Set();
    this.#networks.set(hostBits, networks.add((address >> hostBits).toString(32)));
    return null;
  }

  #inNetwork(host: string): boolean {
    const address = this.#networks.size > 0 ? addressNumber(host) : null;
    if (address === null) return false;
    for (const [hostBits, networks] of this.#networks) {
      if (networks.has((address >> hostBits).toString(32))) return true;
    }
    return false;
  }
}

/** `::ffff:c000:201` reaches the same machine as `192.0.2.1`. */
function unmapped(host: string): string {
  return host.startsWith('::ffff:') ? ipaddr.process(host).toString() : host;
}

/** Of a canonical host; null for a name. */
function addressNumber(host: string): bigint | null {
  if (host.includes(':')) return ipaddr.IPv6.parse(host).parts.reduce((sum, part) => (sum << 16n) | BigInt(part), 0n);
  if (!/^[\d.]+$/.test(host)) return null;
  return BigInt(host.split('.').reduce((sum, octet) => sum * 256 + Number(octet), 0xffff));
}
