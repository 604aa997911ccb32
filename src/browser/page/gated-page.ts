import { pause } from '../../common/async.js';
import type { Tab } from '../blank-page.js';
import type { Fetched, Page, PageRequest, Resource } from '../driver.js';
import type { Route } from '../route/route.js';
import { withChromeDeadline } from '../waiting.js';
import { evaluate } from './evaluate.js';
import type { LoginSource } from './exchange.js';
import { Gate } from './gate.js';
import { closeConnections, readZone } from './in-page.js';
import { trySocket } from './socket.js';
import { testWebrtc, type StunFacts } from './webrtc.js';

// Chrome does not report what a tunnel and its TLS handshake cost. This is a usual figure.
const HANDSHAKE_BYTES = 3500;
/** How long to wait, so that the proxy notices that our last connection has closed. */
const CLOSING_MS = 100;

export interface PageParts {
  route: Route;
  login: LoginSource;
  stun: StunFacts | null;
  /** Runs when a document or a reply has arrived. */
  onReply?: (fetched: Fetched) => Promise<void>;
}

/** The page of both drivers. It keeps one connection open at a time, since some proxies allow no more. */
export class GatedPage implements Page {
  #handshakes = 0;
  #mayHaveConnection = false;

  private constructor(
    private readonly tab: Tab,
    private readonly gate: Gate,
    private readonly parts: PageParts,
  ) {}

  /** Takes a blank tab that already has its proxy and zone. */
  static async open(tab: Tab, parts: PageParts): Promise<GatedPage> {
    const gate = new Gate(tab, parts.login);
    await withChromeDeadline('preparing the page', gate.open());
    return new GatedPage(tab, gate, parts);
  }

  get bytes(): number {
    return this.parts.route.bytes ?? this.gate.bytes + this.#handshakes * HANDSHAKE_BYTES;
  }

  async fetch(resource: Resource, { target, url, timeoutMs }: PageRequest): Promise<Fetched> {
    const { cdp } = this.tab;
    const { route, onReply } = this.parts;
    if (resource === 'document') await this.#closeConnections();
    const { fetched, delivered } = await this.gate.fetch(resource, url, timeoutMs);
    this.#mayHaveConnection = true;
    if (!delivered) {
      // Chrome may still be dialling. And without an empty cache it would ask only for the rest of a body that was cut.
      await this.#closeConnections();
      await withChromeDeadline('clearing the cache', cdp.send('Network.clearBrowserCache'));
    }

    const explained = { ...fetched, ...(await route.explain(target, fetched)) };
    if (!delivered || (resource !== 'document' && resource !== 'reply')) return explained;
    const zone =
      resource === 'document' ? await withChromeDeadline('reading the zone', evaluate(cdp, readZone)) : undefined;
    if (zone && target.tls) this.#handshakes++;
    await onReply?.(explained);
    return { ...explained, zone };
  }

  /** A grid's Chrome does not say why a WebSocket failed. */
  async echo({ target, url, timeoutMs }: PageRequest): Promise<'echoed' | 'closed' | 'silent'> {
    await this.#closeConnections();
    const { echoed, closed } = await trySocket(this.tab.cdp, url, timeoutMs);
    this.#mayHaveConnection = true;
    if (echoed && target.tls) this.#handshakes++;
    return echoed ? 'echoed' : closed ? 'closed' : 'silent';
  }

  async webrtcAddresses(): Promise<string[] | null> {
    const { stun } = this.parts;
    if (!stun) return null;
    const { addresses } = await testWebrtc(this.tab.cdp, stun.server);
    return addresses.length > 0 || stun.answersChrome ? addresses : null;
  }

  async #closeConnections(): Promise<void> {
    if (!this.#mayHaveConnection) return;
    this.#mayHaveConnection = false;
    await withChromeDeadline('closing connections', evaluate(this.tab.cdp, closeConnections));
    await pause(CLOSING_MS, this.tab.signal);
  }
}
