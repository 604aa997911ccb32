import { reachOf } from '../proxy/addresses.js';
import type { Place } from '../result/result.js';
import { bundledIndex } from './address-index.js';
import { openDatabase, type Database } from './mmdb.js';

/** ip-location-db's files have flat fields, and so have IPinfo's, with `lat` and `lng`. MaxMind's and DB-IP's nest them. */
interface Entry {
  country_code?: string;
  country?: string | { iso_code?: string };
  city?: string | { names?: { en?: string } };
  latitude?: number | string;
  longitude?: number | string;
  lat?: number | string;
  lng?: number | string;
  location?: { latitude?: number; longitude?: number };
}

/** Where addresses are. */
export class Places {
  /** The user's own database is asked first. */
  constructor(private readonly own?: Database<Entry>) {}

  static async open(geoDb: string | undefined): Promise<Places> {
    return new Places(geoDb === undefined ? undefined : await openDatabase<Entry>(geoDb, '--geo-db', placeOf));
  }

  async find(address: string | null): Promise<Place | null> {
    if (address === null) return null;
    const place = placeOf(this.own?.get(address));
    if (place || reachOf(address) !== 'public') return place;
    const fields = (await bundledIndex('places')).find(address);
    const [country, city, latitude, longitude] = fields ?? [];
    return fields && placeOf({ country, city, latitude, longitude });
  }
}

export function placeOf(entry: Entry | null | undefined): Place | null {
  if (!entry) return null;
  const { country_code: code, country, city, location = entry } = entry;
  // The files store single precision, which shows as noise in the last digits.
  const degrees = (value: unknown) => Math.round(parseFloat(String(value)) * 10_000) / 10_000;
  const [latitude, longitude] = [degrees(location.latitude ?? entry.lat), degrees(location.longitude ?? entry.lng)];
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return null;
  return {
    country: code || (typeof country === 'object' ? country.iso_code : country) || null,
    city: (typeof city === 'object' ? city.names?.en : city) || null,
    latitude,
    longitude,
  };
}
