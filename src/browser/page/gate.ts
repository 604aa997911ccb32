import type { CDPSession } from 'playwright-core';
import type { Tab } from '../blank-page.js';
import type { Fetched, Resource } from '../driver.js';
import { withChromeDeadline } from '../waiting.js';
import { endingOfError } from './chrome-errors.js';
import { evaluate } from './evaluate.js';
import { Exchange, type LoginSource, type Paused } from './exchange.js';
import { request } from './in-page.js';
import { isSuccess, receive, sizeOf, type Received } from './response.js';
import { PLACEHOLDERS } from './placeholders.js';
import { Stopwatch } from './stopwatch.js';

export interface GateResult {
  fetched: Fetched;
  /** Whether the page was given a placeholder. */
  delivered: boolean;
}

/**
 * Stands between the network and the page. It lets one request out at a time, for a URL that it was told to expect.
 * It keeps the response, and gives the page a placeholder of our own. So nothing that a proxy or a judge sends ever runs.
 */
export class Gate {
  /** An estimate of what has moved through the proxy. */
  bytes = 0;
  readonly #cdp: CDPSession;
  #exchange: Exchange | null = null;

  constructor(
    private readonly tab: Tab,
    private readonly login: LoginSource,
  ) {
    this.#cdp = tab.cdp;
  }

  async open(): Promise<void> {
    const cdp = this.#cdp;
    cdp.on('Fetch.requestPaused', (paused) => void this.#onPaused(paused).catch(ignore));
    cdp.on('Fetch.authRequired', ({ requestId, authChallenge }) => {
      const authChallengeResponse = this.#answerChallenge(authChallenge.source === 'Proxy');
      cdp.send('Fetch.continueWithAuth', { requestId, authChallengeResponse }).catch(ignore);
    });
    cdp.on('Network.loadingFailed', ({ requestId, errorText }) =>
      this.#exchangeFor(requestId)?.answered.resolve(errorText),
    );
    cdp.on('Network.responseReceivedExtraInfo', ({ requestId, headers, statusCode }) => {
      const exchange = this.#exchangeFor(requestId);
      if (exchange && statusCode !== 407) exchange.rawHeaders = headers;
    });
    const patterns = [{ requestStage: 'Request' as const }, { requestStage: 'Response' as const }];
    await Promise.all([cdp.send('Network.enable'), cdp.send('Fetch.enable', { handleAuthRequests: true, patterns })]);
  }

  /** Has Chrome request the URL as this type of resource, once. */
  async fetch(resource: Resource, url: string, timeoutMs: number): Promise<GateResult> {
    const exchange = (this.#exchange = new Exchange(new URL(url).href));
    const settled = this.#ask(resource, exchange.url);
    const asked = await withChromeDeadline('making a request', Promise.race([exchange.asked.promise, settled]));
    if (!asked) throw new Error(`Chrome did not request ${url}`);

    const startedAt = performance.now();
    await withChromeDeadline(
      'sending a request',
      this.#cdp.send('Fetch.continueRequest', { requestId: asked.requestId }),
    );
    const stopwatch = new Stopwatch(timeoutMs, performance.now() - startedAt, this.tab.signal);
    const { bytes, ...ending } = await this.#receive(exchange, stopwatch);
    const endedAt = performance.now();
    this.bytes += url.length + sizeOf(Object.entries(asked.request.headers)) + bytes;

    const delivered = isSuccess(ending);
    await withChromeDeadline(
      'ending a request',
      Promise.all([this.#finish(asked, delivered ? resource : null), settled]),
    );
    this.#exchange = null;
    return { fetched: { startedAt, endedAt, networkMs: stopwatch.networkMs, ...ending }, delivered };
  }

  /** Resolves when the page has been given its placeholder or its error. */
  async #ask(resource: Resource, url: string): Promise<null> {
    if (resource === 'document') await this.#cdp.send('Page.navigate', { url });
    else await evaluate(this.#cdp, request, { resource, url });
    return null;
  }

  async #receive(exchange: Exchange, stopwatch: Stopwatch): Promise<Received> {
    const answer = await stopwatch.time(exchange.answered.promise);
    if (answer === null) {
      const afterMs = Math.round(stopwatch.networkMs);
      return { reached: 'nothing', end: { kind: 'deadline', afterMs, bytes: 0 }, bytes: 0 };
    }
    if (typeof answer !== 'string') return receive(this.#cdp, exchange, answer, stopwatch);
    const ending = endingOfError(answer);
    if (!ending) throw new Error(`Chrome failed with ${answer}`);
    return { ...ending, bytes: 0 };
  }

  async #finish({ requestId }: Paused, placeholder: Resource | null): Promise<unknown> {
    if (placeholder) {
      const { type, body } = PLACEHOLDERS[placeholder];
      const responseHeaders = [{ name: 'content-type', value: type }];
      return this.#cdp.send('Fetch.fulfillRequest', { requestId, responseCode: 200, responseHeaders, body });
    }
    // Only a paused request can be failed. One that is still on its way is stopped, as with the browser's Stop button.
    // Both commands fail for a request that has already ended.
    return this.#abort(requestId)
      .catch(() => this.#cdp.send('Page.stopLoading'))
      .catch(ignore);
  }

  async #onPaused(paused: Paused): Promise<void> {
    const { requestId, request, responseStatusCode, responseErrorReason } = paused;
    const exchange = this.#exchange;
    if (exchange && !exchange.request && request.url === exchange.url) {
      exchange.request = paused;
      exchange.asked.resolve(paused);
    } else if (exchange?.request?.requestId !== requestId) {
      await this.#abort(requestId);
    } else if (responseStatusCode === undefined || responseErrorReason) {
      // Chrome names the exact error only once the request has failed.
      await this.#cdp.send('Fetch.continueRequest', { requestId });
    } else {
      exchange.answered.resolve(paused);
    }
  }

  /** The login is sent once for each request. After that, Chrome is told to cancel and shows us the 407. */
  #answerChallenge(fromProxy: boolean) {
    const { login } = this;
    const exchange = this.#exchange;
    if (!fromProxy || !login || !exchange || exchange.gaveLogin) return { response: 'CancelAuth' as const };
    exchange.gaveLogin = true;
    if (login === 'extension') return { response: 'Default' as const };
    return { response: 'ProvideCredentials' as const, username: login.user, password: login.pass };
  }

  #exchangeFor(networkId: string): Exchange | null {
    return this.#exchange?.request?.networkId === networkId ? this.#exchange : null;
  }

  #abort(requestId: string): Promise<unknown> {
    return this.#cdp.send('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
  }
}

/** A command fails only if its request or the page is gone, which `fetch` finds out by itself. */
function ignore(): void {
  return undefined;
}
