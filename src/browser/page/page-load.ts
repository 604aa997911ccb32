import { pause } from '../../common/async.js';
import type { Tab } from '../context.js';
import type { Fetched, PageObservation, PagePlan, Visit } from '../driver.js';
import type { Route } from '../route/route.js';
import { withChromeDeadline } from '../waiting.js';
import { evaluate } from './evaluate.js';
import type { Gate } from './gate.js';
import { closeConnections, readZone } from './in-page.js';
import { pauseMsAfter, TRIES_AFTER_A_DROP, triesFor } from './retries.js';
import { trySocket } from './socket.js';
import type { Resource } from './placeholders.js';

// The reply comes first, so that a part that stalls cannot use up its time.
const PARTS = ['reply', 'style', 'script', 'image'] as const;
const SOCKET_WAIT_MS = 8000;

export interface Browsing extends Tab {
  /** Runs when a page and its parts have loaded. */
  onLoad?: (plan: PagePlan, fetched: Fetched[]) => Promise<void>;
  gate: Gate;
  route: Route;
  visit: Visit;
}

/** Loads one page. It makes one request at a time and keeps one connection open, since some proxies allow no more. */
export class PageLoad {
  readonly #fetched: Fetched[] = [];
  #leftMs: number;
  /** How long each resource's last response took. */
  readonly #tookMs = new Map<Resource, number>();

  constructor(
    private readonly browsing: Browsing,
    private readonly plan: PagePlan,
  ) {
    this.#leftMs = browsing.visit.timeoutMs;
  }

  async run(): Promise<PageObservation> {
    const { plan } = this;
    const fetched = this.#fetched;
    if (!(await this.#fetch('document', plan.document))) return { fetched, seen: null };

    const documentMs = this.#tookMs.get('document') ?? 0;
    const zone = await withChromeDeadline('reading the zone', evaluate(this.browsing.cdp, readZone));
    for (const part of PARTS) {
      const url = plan[part];
      if (url) await this.#fetch(part, url);
    }
    await this.browsing.onLoad?.(plan, fetched);
    await this.#closeConnections();
    // A WebSocket needs about twice as many round trips as the document did.
    const websocket = plan.socket ? await this.#testSocket(plan.socket, SOCKET_WAIT_MS + 2 * documentMs) : null;
    const slowestPartMs = Math.max(...PARTS.map((part) => this.#tookMs.get(part) ?? 0));
    return { fetched, seen: { ...zone, loadMs: Math.round(documentMs + slowestPartMs), websocket } };
  }

  /** Whether the page got the resource in the end. */
  async #fetch(resource: Resource, url: string): Promise<boolean> {
    const { cdp, gate, route, visit, signal } = this.browsing;
    // A part that stalls leaves time for a second try.
    const maxMs = resource === 'document' ? visit.timeoutMs : visit.timeoutMs / 3;
    for (let tries = 1; this.#leftMs > 0; tries++) {
      const { fetched, networkMs, delivered } = await gate.fetch(resource, url, Math.min(maxMs, this.#leftMs));
      this.#leftMs -= networkMs;
      // An error page's connection can serve the next part. After anything else, Chrome may still be dialling.
      if (!delivered && (resource === 'document' || fetched.end.kind !== 'response')) await this.#closeConnections();
      const ending = await route.explain(this.plan.target, fetched);
      this.#fetched.push({ ...fetched, ...ending });
      if (ending.end.kind === 'response') this.#tookMs.set(resource, networkMs);
      if (delivered || tries >= triesFor(ending)) return delivered;

      await this.#closeConnections();
      // Otherwise Chrome would ask only for the rest of a body that was cut.
      await withChromeDeadline('clearing the cache', cdp.send('Network.clearBrowserCache'));
      await pause(pauseMsAfter(tries), signal);
    }
    return false;
  }

  /** A grid's Chrome does not say why a WebSocket failed, so each failure is taken for a dropped connection. */
  async #testSocket(url: string, fullWaitMs: number): Promise<boolean | null> {
    const { cdp, signal } = this.browsing;
    for (let tries = 1; this.#leftMs > 0; tries++) {
      const waitMs = Math.min(fullWaitMs, this.#leftMs);
      const startedAt = performance.now();
      const { echoed, closed } = await trySocket(cdp, url, waitMs);
      this.#leftMs -= performance.now() - startedAt;
      await this.#closeConnections();
      if (echoed) return true;
      if (!closed) return waitMs < fullWaitMs ? null : false;
      if (tries === TRIES_AFTER_A_DROP) return false;
      await pause(pauseMsAfter(tries), signal);
    }
    return null;
  }

  async #closeConnections(): Promise<void> {
    const { cdp, signal } = this.browsing;
    await withChromeDeadline('closing connections', evaluate(cdp, closeConnections));
    await pause(pauseMsAfter(1), signal);
  }
}
