import { isIP } from 'node:net';
import type { CDPSession } from 'playwright-core';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import type { Log } from '../../common/log.js';
import { withChromeDeadline, unlessAborted } from '../waiting.js';
import { evaluate } from './evaluate.js';
import { gather } from './in-page.js';

const STUN_WAIT_MS = 3000;
const ASK_AGAIN_MS = 10 * 60_000;

export interface StunFacts {
  server: Endpoint;
  answersChrome: boolean;
}

/** The addresses that WebRTC gives away in this page, and whether one of them came from the STUN server. */
export async function testWebrtc(cdp: CDPSession, stun: Endpoint): Promise<{ addresses: string[]; answered: boolean }> {
  const gathering = evaluate(cdp, gather, { server: formatEndpoint(stun), waitMs: STUN_WAIT_MS });
  const lines = await withChromeDeadline('the WebRTC test', gathering);
  // The `o=` line always says 127.0.0.1, and 0.0.0.0 or :: means that there is no address.
  const words = lines.filter((line) => /^(a=)?candidate:|^c=|^a=rtcp:/.test(line)).flatMap((line) => line.split(' '));
  return {
    addresses: [...new Set(words.filter((word) => isIP(word) && word !== '0.0.0.0' && word !== '::'))],
    answered: lines.some((line) => line.includes(' typ srflx')),
  };
}

/** "No leak" counts only if a Chrome without the policy does reach the STUN server. This asks once for each server. */
export class WebrtcControl {
  readonly #known = new Map<string, { answered: Promise<boolean>; untilMs: number }>();

  constructor(
    private readonly reachesStun: (stun: Endpoint) => Promise<boolean>,
    private readonly log: Log,
  ) {}

  /** Call it before a visit takes its Chrome. The control run needs one too, and a full grid has no second. */
  async factsOf(server: Endpoint | null, signal: AbortSignal): Promise<StunFacts | null> {
    return server && { server, answersChrome: await unlessAborted(this.#answers(server), signal) };
  }

  #answers(stun: Endpoint): Promise<boolean> {
    const server = formatEndpoint(stun);
    const known = this.#known.get(server);
    if (known && Date.now() < known.untilMs) return known.answered;

    const entry = { answered: this.reachesStun(stun), untilMs: Infinity };
    this.#known.set(server, entry);
    entry.answered.then(
      (answered) => {
        if (answered) return;
        entry.untilMs = Date.now() + ASK_AGAIN_MS;
        this.log.warn({ stun: server }, `no answer from the STUN server at ${server}: WebRTC is left untested`);
      },
      () => this.#known.delete(server),
    );
    return entry.answered;
  }
}
