import { pass, type Stage } from '../bus/stage.js';
import type { Places } from '../geo/places.js';
import { offsetOf, type Zones } from '../geo/zones.js';
import type { Result } from '../result/result.js';

/** Finds where a proxy's exit address is, and the time zone there. */
export function timezoneStage({ places, zones }: { places: Places; zones: Zones }): Stage<Result> {
  return async (result, { signal }) => {
    const geo = (await places.find(result.exitIp)) ?? result.geo;
    if (!geo) return pass({ stage: 'timezone', geo: null, timezone: null, utcOffsetMinutes: null });

    const timezone = await zones.at(geo, signal);
    return pass({ stage: 'timezone', geo, timezone, utcOffsetMinutes: offsetOf(timezone) });
  };
}
