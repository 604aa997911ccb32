import { proxyKey, SCHEMES, type Proxy } from '../proxy/proxy.js';

const WORDS = 3;
const PACKED = 0x4000_0000;
const HASHED = 0x8000_0000;

/**
 * A set of proxies in 12 bytes a slot, which keeps no string and so no piece of the list alive. An IPv4 proxy without
 * a login is stored exactly. Any other is 95 bits of a salted SHA-256, too many to collide within the limits.
 */
export class ProxySet {
  #slots = new Uint32Array(1024 * WORDS);
  #size = 0;
  // A random salt, so that no list can be crafted to crowd one part of the table.
  readonly #salt = (Math.random() * 2 ** 32) >>> 0;

  /** False if the proxy was there already. */
  add(proxy: Proxy): boolean {
    const [a, b, c] = this.#identify(proxy);
    const at = this.#find(a, b, c);
    if (this.#slots[at] !== 0) return false;
    this.#store(at, a, b, c);
    if (++this.#size * WORDS > this.#slots.length * 0.7) this.#grow();
    return true;
  }

  has(proxy: Proxy): boolean {
    return this.#size > 0 && this.#slots[this.#find(...this.#identify(proxy))] !== 0;
  }

  #identify(proxy: Proxy): [number, number, number] {
    const address = proxy.user === null && proxy.pass === null ? ipv4Number(proxy.host) : null;
    if (address !== null) return [PACKED + proxy.port, address, proxy.scheme ? SCHEMES.indexOf(proxy.scheme) + 1 : 0];

    const digest = process.getBuiltinModule('node:crypto').hash('sha256', `${this.#salt} ${proxyKey(proxy)}`, 'hex');
    const word = (index: number) => parseInt(digest.slice(index * 8, index * 8 + 8), 16);
    return [(word(0) | HASHED) >>> 0, word(1), word(2)];
  }

  /** The slot that holds these words, or the empty one where they belong. */
  #find(a: number, b: number, c: number): number {
    const slots = this.#slots;
    const mask = slots.length / WORDS - 1;
    for (let slot = mix(mix(mix(this.#salt ^ a) ^ b) ^ c); ; slot++) {
      const at = (slot & mask) * WORDS;
      if (slots[at] === 0 || (slots[at] === a && slots[at + 1] === b && slots[at + 2] === c)) return at;
    }
  }

  #store(at: number, a: number, b: number, c: number): void {
    this.#slots[at] = a;
    this.#slots[at + 1] = b;
    this.#slots[at + 2] = c;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Uint32Array(old.length * 2);
    for (let at = 0; at < old.length; at += WORDS) {
      const a = old[at] ?? 0;
      const b = old[at + 1] ?? 0;
      const c = old[at + 2] ?? 0;
      if (a !== 0) this.#store(this.#find(a, b, c), a, b, c);
    }
  }
}

/** The number of a canonical IPv4 address; null for any other host. */
function ipv4Number(host: string): number | null {
  let address = 0;
  let octet = 0;
  for (let index = 0; index < host.length; index++) {
    const code = host.charCodeAt(index);
    if (code === 0x2e) {
      address = address * 256 + octet;
      octet = 0;
    } else if (code >= 0x30 && code <= 0x39) octet = octet * 10 + code - 0x30;
    else return null;
  }
  return address * 256 + octet;
}

function mix(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85eb_ca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2_ae35);
  return twice ^ (twice >>> 16);
}
