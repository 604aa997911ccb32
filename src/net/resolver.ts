import { lookup as systemLookup } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import { codeOf, messageOf } from '../common/errors.js';
import { Semaphore } from '../common/semaphore.js';

/** Gives the addresses of a name, and rejects as `dns.lookup` does. */
export type Lookup = (name: string) => Promise<string[]>;

const CACHE_MS = 300_000;
const CACHE_SIZE = 50_000;
const CONTROL_GAP_MS = 250;
const SUSPICIOUS_DENIALS = 3;
const NEVER_EXISTS = /(^|\.)invalid\.?$/;
/** Windows says ENOENT. */
const NO_SUCH_NAME = new Set(['ENOTFOUND', 'ENODATA', 'ENOENT', 'EINVAL']);

/** Name look-ups, cached and queued, so that they neither swamp the thread pool nor count against a deadline. */
export class Resolver {
  readonly #known = new Map<string, { addresses: Promise<string[]>; expiresAt: number }>();
  // libuv gives look-ups at most half of its threads.
  readonly #threads = new Semaphore(Math.max(1, Math.floor((Number(process.env.UV_THREADPOOL_SIZE) || 4) / 2)));
  #closed = false;
  #lastLookUp: Promise<unknown> = Promise.resolve();
  #deniedInARow = 0;
  #foundAt = -Infinity;
  #control: { startedAt: number; works: Promise<boolean> } | undefined;

  constructor(private readonly lookup: Lookup = lookupAll) {}

  /** IPv4 first, and empty if there is no such name. Rejects if the resolver gave no answer. */
  resolve(name: string): Promise<string[]> {
    const known = this.#known.get(name);
    if (known && known.expiresAt > Date.now()) return known.addresses;
    if (this.#known.size >= CACHE_SIZE) this.#known.clear();

    const addresses = this.#threads.run(() => this.#ask(name));
    this.#known.set(name, { addresses, expiresAt: Date.now() + CACHE_MS });
    this.#lastLookUp = addresses.catch(() => undefined);
    return addresses;
  }

  /**
   * Rejects if "no such name" cannot be trusted, because the resolver says so of every name just now. `knownName` is a
   * name that exists. Without one, the only sign is that many names fail and none resolves.
   */
  async confirmDenial(name: string, knownName: string | undefined): Promise<void> {
    if (NEVER_EXISTS.test(name) || (knownName ? await this.#finds(knownName) : await this.#findsAny())) return;
    this.#known.delete(name);
    throw new Error(
      `our resolver denies ${knownName ? `even ${knownName}` : 'every name'}, so ${name} could not be looked up`,
    );
  }

  #finds(knownName: string): Promise<boolean> {
    const now = performance.now();
    if (!this.#control || now - this.#control.startedAt > CONTROL_GAP_MS) {
      const works = this.#ask(knownName).then((addresses) => addresses.length > 0);
      this.#control = { startedAt: now, works };
    }
    return this.#control.works;
  }

  async #findsAny(): Promise<boolean> {
    const hasFoundLately = () => performance.now() - this.#foundAt < CACHE_MS;
    if (!hasFoundLately()) await this.#lastLookUp;
    return hasFoundLately() || this.#deniedInARow < SUSPICIOUS_DENIALS;
  }

  /** Bypasses the queue and the cache. For judges, which must not wait behind a list's look-ups. */
  resolveNow(name: string): Promise<string[]> {
    return this.#ask(name);
  }

  /** Drops the look-ups that are still queued. */
  close(): void {
    this.#closed = true;
  }

  async #ask(name: string): Promise<string[]> {
    try {
      if (this.#closed) throw new Error('the run has ended');
      const addresses = await this.lookup(name);
      if (addresses.length === 0) throw Object.assign(new Error('no address'), { code: 'ENODATA' });
      [this.#foundAt, this.#deniedInARow] = [performance.now(), 0];
      return [...addresses.filter((address) => isIPv4(address)), ...addresses.filter((address) => !isIPv4(address))];
    } catch (error) {
      if (NO_SUCH_NAME.has(codeOf(error) ?? '')) {
        if (!NEVER_EXISTS.test(name)) this.#deniedInARow++;
        return [];
      }
      this.#known.delete(name);
      throw new Error(`could not look up ${name}: ${codeOf(error) ?? messageOf(error)}`, { cause: error });
    }
  }
}

async function lookupAll(name: string): Promise<string[]> {
  // RFC 6761 settles these two, whatever the system's resolver makes of them.
  if (NEVER_EXISTS.test(name)) return [];
  if (/(^|\.)localhost\.?$/.test(name)) return ['127.0.0.1', '::1'];
  return (await systemLookup(name, { all: true })).map(({ address }) => address);
}
