import { formatEndpoint } from '../common/endpoint.js';
import { END_TUBES, HISTORY_TUBE, parseAddress, sameServer } from './address.js';
import type { Envelope } from './envelope.js';
import { PermanentError } from './stage.js';
import { textOf, type PutOptions, type Tubes } from './tubes.js';

/** Puts envelopes where their `task` says: on our own server, or on a peer that we were told of. */
export class Router {
  constructor(
    private readonly home: Tubes,
    private readonly peers: readonly Tubes[] = [],
  ) {}

  send(envelope: Envelope, options: PutOptions & { copyToHistory?: boolean } = {}): Promise<unknown> {
    const target = this.#resolve(envelope.task);
    if (typeof target === 'string') return Promise.reject(new PermanentError(target));

    const { tubes, tube } = target;
    if (!options.copyToHistory || tube === HISTORY_TUBE) return tubes.put(tube, envelope, options);
    const body = textOf(envelope);
    return Promise.all([
      tubes.put(tube, body, options),
      this.home.put(HISTORY_TUBE, body, { priority: options.priority }),
    ]);
  }

  /** Where a failed envelope goes. A failure must arrive somewhere, so a bad address falls back to the default. */
  errorAddress({ onerror: [address] }: Envelope): string {
    return address !== undefined && typeof this.#resolve(address) !== 'string' ? address : `error:${END_TUBES.error}`;
  }

  #resolve(text: string): { tubes: Tubes; tube: string } | string {
    const address = parseAddress(text);
    if (!address) return `"${text}" is not an address: write name:tube or name:tube@host:port`;
    const { server, tube } = address;
    if (!server) return { tubes: this.home, tube };

    const tubes = [this.home, ...this.peers].find((known) => known.server && sameServer(known.server, server));
    return tubes ? { tubes, tube } : `will not forward to ${formatEndpoint(server)}: name it with --peer`;
  }
}

/** Milliseconds until the envelope's present step may start. */
export function waitMs({ since: [since] }: Envelope): number {
  return since ? Math.max(0, since * 1000 - Date.now()) : 0;
}
