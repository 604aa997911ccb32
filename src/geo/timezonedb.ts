import { pause } from '../common/async.js';
import { codeOf, messageOf } from '../common/errors.js';
import { parseObject } from '../common/json.js';
import type { Log } from '../common/log.js';
import { clip } from '../common/text.js';
import { MASK } from '../proxy/proxy.js';
import type { Place } from '../result/result.js';
import { isZone, type OnlineZones } from './zones.js';

export interface TimeZoneDbOptions {
  key: string;
  url?: string;
  log: Log;
}

const GATEWAY = 'https://api.timezonedb.com';
/** The free plan allows one request a second. */
const GAP_MS = 1100;
/** The offline look-up is nearly always the same, so it is not worth holding a job for longer than this. */
const LONGEST_WAIT_MS = 10_000;
const DEADLINE_MS = 5000;
const REST_MS = 30_000;

/** TimeZoneDB's `get-time-zone`, at the pace that it allows. */
export class TimeZoneDb implements OnlineZones {
  #nextAt = 0;
  #restUntil = 0;
  #failing = false;

  constructor(private readonly options: TimeZoneDbOptions) {}

  /** Null if it fails, or if too many look-ups are waiting. */
  async zoneAt(place: Place, signal: AbortSignal): Promise<string | null> {
    const waitMs = Math.max(0, this.#nextAt - Date.now());
    if (waitMs > LONGEST_WAIT_MS || Date.now() < this.#restUntil) return null;
    this.#nextAt = Date.now() + waitMs + GAP_MS;
    await pause(waitMs, signal);
    if (Date.now() < this.#restUntil) return null;

    // Held to the end: Node 20 collects a timeout that only `AbortSignal.any` refers to, and then it never fires.
    const deadline = AbortSignal.timeout(DEADLINE_MS);
    try {
      const zone = await this.#ask(place, AbortSignal.any([signal, deadline]));
      this.#failing = false;
      return zone;
    } catch (error) {
      signal.throwIfAborted();
      const { key, log } = this.options;
      const said = codeOf(error instanceof Error && error.cause) ?? messageOf(error);
      const cause = deadline.aborted ? 'no answer' : clip(said.replaceAll(key, MASK), 200);
      if (!this.#failing) log.warn({}, `TimeZoneDB failed (${cause}); using the offline look-up`);
      this.#failing = true;
      this.#restUntil = Date.now() + REST_MS;
      return null;
    }
  }

  async #ask({ latitude, longitude }: Place, signal: AbortSignal): Promise<string> {
    const { key, url: gateway = GATEWAY } = this.options;
    const url = new URL(gateway);
    if (url.pathname === '/') url.pathname = '/v2.1/get-time-zone';
    url.search = new URLSearchParams({
      key,
      format: 'json',
      by: 'position',
      lat: String(latitude),
      lng: String(longitude),
    }).toString();

    const response = await fetch(url, { redirect: 'error', signal });
    const { status, zoneName, message } = parseObject(await response.text()) ?? {};
    // A failure can come with HTTP 200.
    if (status === 'OK' && typeof zoneName === 'string' && isZone(zoneName)) return zoneName;
    throw new Error(typeof message === 'string' && message ? message : `HTTP ${response.status} without a zone`);
  }
}
