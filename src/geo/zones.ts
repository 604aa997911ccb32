import type { Cache } from '../cache/cache.js';
import type { Place } from '../result/result.js';

/** A service that knows zones. It gives null when it cannot answer. */
export interface OnlineZones {
  zoneAt(place: Place, signal: AbortSignal): Promise<string | null>;
}

const ZONE_TTL_MS = 30 * 86_400_000;

/** The time zone of a place. The zone is cached, never its offset, which changes with the season. */
export class Zones {
  readonly #asking = new Map<string, Promise<string>>();

  constructor(
    private readonly cache: Cache,
    private readonly online?: OnlineZones,
  ) {}

  at(place: Place, signal: AbortSignal): Promise<string> {
    const key = `zone:${this.online ? 'timezonedb' : 'offline'}:${place.latitude.toFixed(3)},${place.longitude.toFixed(3)}`;
    const zone = this.#asking.get(key) ?? this.#find(key, place, signal).finally(() => this.#asking.delete(key));
    this.#asking.set(key, zone);
    return zone;
  }

  async #find(key: string, place: Place, signal: AbortSignal): Promise<string> {
    const cached = await this.cache.get(key);
    if (cached !== null && isZone(cached)) return cached;

    const zone = this.online ? await this.online.zoneAt(place, signal) : await offlineZone(place);
    // The offline fallback is not cached, so that the next look-up asks again.
    if (zone === null) return offlineZone(place);
    await this.cache.set(key, zone, ZONE_TTL_MS);
    return zone;
  }
}

async function offlineZone({ latitude, longitude }: Place): Promise<string> {
  const { default: lookUp } = await import('@photostructure/tz-lookup');
  return lookUp(latitude, longitude);
}

export function isZone(name: string): boolean {
  return canonicalZone(name) !== null;
}

/** One name for each zone, so that Asia/Katmandu and Asia/Kathmandu compare equal. Null if there is no such zone. */
export function canonicalZone(timeZone: string): string | null {
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    return null;
  }
}

/** Minutes east of UTC. */
export function offsetOf(timeZone: string, at = new Date()): number {
  const text = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }).format(at);
  const [, sign, hours, minutes] = /GMT([+-])(\d\d):(\d\d)/.exec(text) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours ?? 0) * 60 + Number(minutes ?? 0)) || 0;
}
