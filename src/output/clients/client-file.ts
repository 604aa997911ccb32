import { formatEndpoint } from '../../common/endpoint.js';
import { clip, count, grouped, printable } from '../../common/text.js';
import { proxyKey } from '../../proxy/proxy.js';
import { scrubberFor } from '../../proxy/scrub.js';
import type { Client } from '../../result/clients.js';
import { PREFERRED_SCHEMES, type Result } from '../../result/result.js';
import { clash } from './clash.js';
import type { ClientFormat, NamedPeer, Peer } from './client-format.js';
import { pac } from './pac.js';
import { proxychains } from './proxychains.js';
import { singBox } from './sing-box.js';
import { squid } from './squid.js';

const FORMATS: Record<Client, ClientFormat> = { clash, 'sing-box': singBox, proxychains, pac, squid };
const MAX_USER_IN_NAME = 120;

/** Gathers working proxies into one program's configuration, and counts those that it cannot hold. */
export class ClientFile {
  readonly format: ClientFormat;
  readonly #peers = new Map<string, NamedPeer>();
  readonly #names = new Map<string, number>();
  readonly #leftOut = new Map<string, number>();

  constructor(private readonly client: Client) {
    this.format = FORMATS[client];
  }

  get leftOut(): number {
    return [...this.#leftOut.values()].reduce((sum, amount) => sum + amount, 0);
  }

  /** Whether the format can express this proxy. If not, the proxy is counted as left out. */
  admits(result: Result): boolean {
    const peer = this.#peerOf(result);
    if (typeof peer === 'string') this.#leaveOut(`with ${peer}`);
    return typeof peer !== 'string';
  }

  add(result: Result): void {
    const peer = this.#peerOf(result);
    if (typeof peer === 'string' || this.#peers.has(proxyKey(peer))) return;
    const { most = Infinity } = this.format;
    if (this.#peers.size < most) this.#peers.set(proxyKey(peer), { ...peer, name: this.#nameOf(peer) });
    else this.#leaveOut(`over its limit of ${grouped(most)}`);
  }

  text(): string {
    return this.format.write([...this.#peers.values()]);
  }

  /** In ASCII, so that it fits into a header. */
  warning(): string | undefined {
    const causes = [...this.#leftOut].map(([cause, amount]) => `${grouped(amount)} ${cause}`).join(', ');
    const sentences = [
      causes && `Left out ${count(this.leftOut, 'proxy', 'proxies')} that ${this.client} cannot take: ${causes}.`,
      this.#peers.size === 0 && 'The file holds no proxy, and blocks all traffic.',
    ];
    return sentences.filter(Boolean).join(' ') || undefined;
  }

  /** With the best of its protocols that the format can express, or else the obstacle to the best. */
  #peerOf({ protocols, scheme: listed, host, port, user, pass, tunnel, udp, remoteDns }: Result): Peer | string {
    const schemes = PREFERRED_SCHEMES.filter((one) =>
      protocols.length > 0 ? protocols.includes(one) : one === listed,
    );
    // SOCKS4 sends no password, so it worked without.
    const peers = schemes.map((scheme) => ({
      scheme,
      host,
      port,
      user,
      pass: scheme === 'socks4' ? null : pass,
      tunnel,
      udp,
      remoteDns,
    }));
    const obstacles = peers.map((peer) => this.format.obstacle(peer));
    return peers[obstacles.indexOf(undefined)] ?? obstacles[0] ?? 'no known protocol';
  }

  /** Programs show and log it, and remember the user's choice by it. So it has no password, and is the same in each export. */
  #nameOf(peer: Peer): string {
    const user = peer.user && printable(clip(scrubberFor(peer)(peer.user), MAX_USER_IN_NAME));
    const name = [peer.scheme, formatEndpoint(peer), user].filter(Boolean).join(' ');
    const times = (this.#names.get(name) ?? 0) + 1;
    this.#names.set(name, times);
    // The number goes in front, so that it cannot produce another proxy's name.
    return times === 1 ? name : `${times} ${name}`;
  }

  #leaveOut(cause: string): void {
    this.#leftOut.set(cause, (this.#leftOut.get(cause) ?? 0) + 1);
  }
}
