import { pass, type Stage } from '../bus/stage.js';
import type { Cache } from '../cache/cache.js';
import type { Log } from '../common/log.js';
import { Networks } from '../geo/networks.js';
import { Places } from '../geo/places.js';
import { TimeZoneDb } from '../geo/timezonedb.js';
import { offsetOf, Zones } from '../geo/zones.js';
import type { Place, Resolver, Result } from '../result/result.js';
import type { Settings } from '../settings/schema.js';

interface Geo {
  places: Places;
  zones: Zones;
  networks?: Networks;
}

/** Opens the files that the settings name, so that a bad one is reported before any proxy is checked. */
export async function timezoneStageFor(settings: Settings, { cache, log }: { cache: Cache; log: Log }) {
  const { geoDb, asnDb, hostingList, timezonedbKey: key, timezonedbUrl: url } = settings;
  return timezoneStage({
    places: await Places.open(geoDb),
    networks: await Networks.open(asnDb, hostingList),
    zones: new Zones(cache, key ? new TimeZoneDb({ key, url, log }) : undefined),
  });
}

/** Finds where a proxy's exit address is, the time zone there, and the network that announces it. */
export function timezoneStage({ places, zones, networks = new Networks() }: Geo): Stage<Result> {
  const placed = async (resolver: Resolver): Promise<Resolver> => ({
    ...resolver,
    country: (await places.find(resolver.ip))?.country ?? null,
    asn: (await networks.find(resolver.ip))?.asn ?? null,
  });
  return async (result, { signal }) => {
    const fromDatabase = await places.find(result.exitIp);
    const geo = fromDatabase ?? result.geo;
    const timezone = geo && (await zones.at(geo, signal));
    return pass({
      stage: 'timezone',
      geo,
      timezone,
      utcOffsetMinutes: timezone === null ? null : offsetOf(timezone),
      network: await networks.find(result.exitIp),
      dns: result.dns && { ...result.dns, resolvers: await Promise.all(result.dns.resolvers.map(placed)) },
      ...disagreement(result, geo, fromDatabase ? 'the place database' : 'the judge'),
    });
  };
}

/** Place databases are often wrong too, so this is evidence and never a verdict. */
function disagreement({ claimedCountry, evidence }: Result, geo: Place | null, source: string): Partial<Result> {
  if (!claimedCountry || !geo?.country || geo.country === claimedCountry) return {};
  const line = `the list says ${claimedCountry}, but ${source} puts the exit in ${geo.country}`;
  return evidence.includes(line) ? {} : { evidence: [...evidence, line] };
}
