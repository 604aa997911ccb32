import { messageOf } from '../common/errors.js';
import { count } from '../common/text.js';
import { bundledIndex, type BUNDLED } from './address-index.js';
import { openDatabase } from './mmdb.js';

export interface DataAge {
  name: 'places' | 'networks' | 'zone rules';
  /** `old` data still works. `unusable` data stops the timezone stage. */
  state: 'fresh' | 'old' | 'unusable';
  /** Where the data is from and how old it is, or why it cannot be used. */
  detail: string;
  /** How to get newer data. */
  remedy: string;
}

const DAY_MS = 86_400_000;
const OLD_AFTER_DAYS = 365;

/** How old the data of the timezone stage is. It never throws. */
export function dataAges({ geoDb, asnDb }: { geoDb?: string; asnDb?: string }, now = new Date()): Promise<DataAge[]> {
  async function ageOf(
    name: keyof typeof BUNDLED,
    flag: '--geo-db' | '--asn-db',
    file: string | undefined,
  ): Promise<DataAge> {
    const remedy = `download a newer mmdb file, and pass it as ${flag}`;
    try {
      const date = file === undefined ? await bundledDate(name) : (await openDatabase(file, flag)).builtAt;
      const days = Math.max(0, Math.floor((now.getTime() - date.getTime()) / DAY_MS));
      const detail = `${file ?? 'bundled'}, from ${date.toISOString().slice(0, 10)} (${count(days, 'day')} old)`;
      return { name, state: days > OLD_AFTER_DAYS ? 'old' : 'fresh', detail, remedy };
    } catch (error) {
      return { name, state: 'unusable', detail: messageOf(error), remedy };
    }
  }
  return Promise.all([
    ageOf('places', '--geo-db', geoDb),
    ageOf('networks', '--asn-db', asnDb),
    Promise.resolve(zoneRules(now)),
  ]);
}

/** The packages' versions end in the day and hour of their data, as in 2.3.2026061719. */
async function bundledDate(name: keyof typeof BUNDLED): Promise<Date> {
  const version = (await bundledIndex(name)).header.source;
  return new Date(version.replace(/^.*\.(\d{4})(\d\d)(\d\d)\d*$/, '$1-$2-$3'));
}

/** A release of the rules is named by its year and a letter. */
function zoneRules(now: Date): DataAge {
  const release = process.versions.tz ?? 'of an unknown year';
  const years = now.getUTCFullYear() - parseInt(release);
  const age = years > 0 ? ` (${count(years, 'year')} old)` : '';
  return {
    name: 'zone rules',
    state: years > 1 ? 'old' : 'fresh',
    detail: `release ${release}, in Node ${process.versions.node}${age}`,
    remedy: "use a newer Node; where the browser stage runs, Chrome's own rules give the offset",
  };
}
