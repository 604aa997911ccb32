import type { CDPSession } from 'playwright-core';
import { clip, printable } from '../../common/text.js';
import type { Visit } from '../driver.js';
import type { Login } from '../route.js';
import { PageError } from './failures.js';
import { sha256, TEST_PAGE } from './test-page.js';

const MAX_BODY_BYTES = 256 * 1024;
const MAX_BYTES_PER_SECOND = 1024 * 1024;
const TEXT = 'text/plain; charset=utf-8';

/** Who answers a proxy that asks for a login. Null when there is none to give. */
export type LoginSource = Login | 'extension' | null;

interface Paused {
  requestId: string;
  request: { url: string };
  resourceType: string;
  responseStatusCode?: number;
  responseHeaders?: { name: string; value: string }[];
}

/**
 * Stands between the network and the page. A request leaves only for the judge, and a reply reaches the page only as
 * plain text or as an unchanged part of the test page, without its headers. So nothing that a proxy injects ever runs.
 */
export class Gate {
  /** The body of the main document, as it was sent. */
  document: string | null = null;
  readonly #challenged = new Set<string>();

  constructor(
    private readonly cdp: CDPSession,
    private readonly visit: Pick<Visit, 'url' | 'testPage'>,
    private readonly login: LoginSource,
    private readonly fail: (error: PageError) => void,
  ) {}

  async open(): Promise<void> {
    // Any other error means that the request or the page is gone, which the navigation reports.
    const report = (error: unknown) => error instanceof PageError && this.fail(error);
    this.cdp.on('Fetch.requestPaused', (paused) => void this.#decide(paused).catch(report));
    this.cdp.on('Fetch.authRequired', ({ requestId, authChallenge }) => {
      this.#logIn(requestId, authChallenge.source === 'Proxy').catch(report);
    });
    // WebSocket messages do not pass the gate, and Chrome copies each one to us, so their rate is what bounds them.
    await this.cdp.send('Network.enable');
    await this.cdp.send('Network.emulateNetworkConditions', {
      offline: false,
      latency: 0,
      downloadThroughput: MAX_BYTES_PER_SECOND,
      uploadThroughput: -1,
    });
    await this.cdp.send('Fetch.enable', {
      handleAuthRequests: true,
      patterns: [{ requestStage: 'Request' }, { requestStage: 'Response' }],
    });
  }

  async #decide(paused: Paused): Promise<unknown> {
    const { requestId, responseStatusCode: status } = paused;
    const url = new URL(paused.request.url);
    const isDocument = paused.resourceType === 'Document';
    const block = () => this.cdp.send('Fetch.failRequest', { requestId, errorReason: 'BlockedByClient' });

    if (status === undefined) {
      const wanted = this.#isJudge(url) && (isDocument || this.visit.testPage);
      return wanted ? this.cdp.send('Fetch.continueRequest', { requestId }) : block();
    }
    const header = (wanted: string) => paused.responseHeaders?.find(({ name }) => name.toLowerCase() === wanted)?.value;
    const location = header('location');
    if (status >= 300 && status < 400 && location !== undefined) return this.#redirect(requestId, location, url);
    if (status < 200 || status >= 300) {
      // tinyproxy answers a wrong login with 401.
      const refused = status === 407 || (status === 401 && this.#challenged.size > 0);
      if (isDocument) throw new PageError(refused ? 'auth' : 'denied', `Chrome got HTTP ${status}`);
      return block();
    }

    const body = await this.#read(requestId);
    // The stream ends in the same way whether the body is whole or not.
    if (!header('content-encoding') && body.length < Number(header('content-length'))) {
      if (isDocument) throw new PageError('reset', 'the page was cut short');
      return block();
    }
    const type = this.#typeOf(isDocument ? 'page' : url.searchParams.get('part'), body);
    if (isDocument) this.document = body.toString();
    return this.cdp.send('Fetch.fulfillRequest', {
      requestId,
      responseCode: 200,
      responseHeaders: [{ name: 'content-type', value: type }, NO_SNIFFING],
      body: body.toString('base64'),
    });
  }

  #isJudge(url: URL): boolean {
    return url.origin === new URL(this.visit.url).origin;
  }

  #redirect(requestId: string, location: string, from: URL): Promise<unknown> {
    const to = URL.canParse(location, from.href) ? new URL(location, from) : null;
    if (!to || !this.#isJudge(to)) {
      throw new PageError('tampered', `Chrome was redirected to ${clip(printable(location), 100)}`);
    }
    const responseHeaders = [{ name: 'location', value: to.href }];
    return this.cdp.send('Fetch.fulfillRequest', { requestId, responseCode: 302, responseHeaders, body: '' });
  }

  #typeOf(partName: string | null, body: Buffer): string {
    const part = this.visit.testPage && partName ? TEST_PAGE.get(partName) : undefined;
    if (!part) return TEXT;
    if (sha256(body) === part.sha256) return part.type;
    throw new PageError('tampered', `the ${partName ?? ''} that Chrome got is not the judge's`);
  }

  async #read(requestId: string): Promise<Buffer> {
    const { stream } = await this.cdp.send('Fetch.takeResponseBodyAsStream', { requestId });
    let body = Buffer.alloc(0);
    for (;;) {
      const { data, base64Encoded, eof } = await this.cdp.send('IO.read', { handle: stream, size: 64 * 1024 });
      body = Buffer.concat([body, Buffer.from(data, base64Encoded ? 'base64' : 'utf8')]);
      if (body.length > MAX_BODY_BYTES) {
        throw new PageError('tampered', `Chrome got a reply of more than ${MAX_BODY_BYTES / 1024} KB`);
      }
      if (eof) return body;
    }
  }

  async #logIn(requestId: string, toProxy: boolean): Promise<unknown> {
    const { login } = this;
    const answer = (authChallengeResponse: Answer) =>
      this.cdp.send('Fetch.continueWithAuth', { requestId, authChallengeResponse });
    if (!toProxy) return answer({ response: 'CancelAuth' });
    if (!login) throw new PageError('auth', 'the proxy asks Chrome for a login');
    if (this.#challenged.has(requestId)) throw new PageError('auth', 'the proxy refused the login');

    this.#challenged.add(requestId);
    if (login === 'extension') return answer({ response: 'Default' });
    return answer({ response: 'ProvideCredentials', username: login.user, password: login.pass });
  }
}

const NO_SNIFFING = { name: 'x-content-type-options', value: 'nosniff' };

interface Answer {
  response: 'Default' | 'CancelAuth' | 'ProvideCredentials';
  username?: string;
  password?: string;
}
