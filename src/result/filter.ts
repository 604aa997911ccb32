// Each filter, described once. The flags, their validation, the history's queries and the panel's controls come from here.
import { CLOCKS_DIFFER_MS } from '../common/duration.js';
import { SCHEMES, type Scheme } from '../proxy/proxy.js';
import { FACETS, type Facet } from './facets.js';
import { ANONYMITIES, REASONS, STATUSES, type Anonymity, type Result, type Status } from './result.js';

/** What `--require` can ask for, and the facet that must then be true. */
export const REQUIREMENTS = {
  tunnel: { facet: 'tunnel', title: 'carries HTTPS' },
  intact: { facet: 'intact', title: 'content intact' },
  udp: { facet: 'udp', title: 'carries UDP' },
  'remote-dns': { facet: 'remoteDns', title: 'resolves names' },
  reach: { facet: 'reach', title: 'reaches every host' },
  'claimed-country': { facet: 'inClaimedCountry', title: 'in its claimed country' },
  'not-hosting': { facet: 'notHosting', title: 'not a known hosting network' },
  rotating: { facet: 'rotating', title: 'rotating exit' },
  static: { facet: 'static', title: 'static exit' },
} as const satisfies Record<string, { facet: Facet; title: string }>;
export type Requirement = keyof typeof REQUIREMENTS;

/** A Result must meet every field that is given, every entry of `require`, and any one entry of another list. */
export interface Filter {
  status?: readonly Status[];
  reason?: readonly string[];
  anonymity?: readonly Anonymity[];
  protocol?: readonly Scheme[];
  /** Upper-case ISO 3166 codes. */
  country?: readonly string[];
  asn?: readonly number[];
  require?: readonly Requirement[];
  /** Milliseconds. */
  minLatency?: number;
  maxLatency?: number;
  minScore?: number;
  /** Percent. */
  minSuccess?: number;
  minAvailability?: number;
  /** Milliseconds. */
  maxAge?: number;
  vantage?: readonly string[];
  /** These two cannot be told from one Result, so they are left to whoever holds the Results. */
  uniqueExits?: boolean;
  group?: string;
}
export type FilterName = keyof Filter;

/** What a filter's value is. `presets` are values that a menu may offer, with their labels. */
export type FilterInput =
  | { kind: 'choices'; choices: readonly string[] }
  | { kind: 'whole'; max: number; presets: Presets }
  | { kind: 'duration' | 'percent'; presets: Presets }
  | { kind: 'countries' | 'asns' | 'vantages' | 'switch' | 'id' };
type Presets = readonly (readonly [value: string, label: string])[];

/** One test of one facet. `in` passes if the facet, or any entry of a facet that is a list, is among the values. */
export type Condition =
  | { facet: Facet; test: 'in'; values: readonly (string | number)[] }
  | { facet: Facet; test: 'atMost' | 'atLeast'; value: number }
  | { facet: Facet; test: 'true' };

export interface FilterEntry<Value> {
  /** The label of its control. */
  title: string;
  /** The flag's placeholder and help text. A switch has no placeholder. */
  value?: string;
  about: string;
  input: FilterInput;
  conditions: (wanted: Value) => Condition[];
}

const presets = (values: readonly (string | number)[], label: string): Presets =>
  values.map((value) => [String(value), label.replace('#', String(value))]);
const among = (facet: Facet) => (values: readonly (string | number)[]) => [{ facet, test: 'in' as const, values }];
const bound = (facet: Facet, test: 'atMost' | 'atLeast') => (value: number) => [{ facet, test, value }];

export const FILTERS: { [Name in FilterName]: FilterEntry<NonNullable<Filter[Name]>> } = {
  status: {
    title: 'Status',
    value: 'LIST',
    about: `only these of ${STATUSES.join(', ')}`,
    input: { kind: 'choices', choices: STATUSES },
    conditions: among('status'),
  },
  reason: {
    title: 'Reason',
    value: 'LIST',
    about: 'only proxies that failed for these reasons, such as timeout,auth',
    input: { kind: 'choices', choices: Object.values(REASONS).flat() },
    conditions: among('reason'),
  },
  anonymity: {
    title: 'Anonymity',
    value: 'LIST',
    about: `only these of ${ANONYMITIES.join(', ')}`,
    input: { kind: 'choices', choices: ANONYMITIES },
    conditions: among('anonymity'),
  },
  protocol: {
    title: 'Protocol',
    value: 'LIST',
    about: `only proxies that speak one of ${SCHEMES.join(', ')}`,
    input: { kind: 'choices', choices: SCHEMES },
    conditions: among('protocols'),
  },
  country: {
    title: 'Country',
    value: 'LIST',
    about: 'only exits in these countries, such as DE,NP',
    input: { kind: 'countries' },
    conditions: among('country'),
  },
  asn: {
    title: 'Network',
    value: 'LIST',
    about: 'only exits in the networks with these AS numbers, such as 3320,AS7922',
    input: { kind: 'asns' },
    conditions: among('asn'),
  },
  require: {
    title: 'Requires',
    value: 'LIST',
    about: `only proxies that meet all of these: ${Object.keys(REQUIREMENTS).join(', ')}`,
    input: { kind: 'choices', choices: Object.keys(REQUIREMENTS) },
    conditions: (names) => names.map((name) => ({ facet: REQUIREMENTS[name].facet, test: 'true' })),
  },
  minLatency: {
    title: 'Slower than',
    value: 'MS',
    about: 'only proxies that took at least this many milliseconds',
    input: { kind: 'whole', max: 3_600_000, presets: presets([250, 500, 1000, 2500], '≥ # ms') },
    conditions: bound('latency', 'atLeast'),
  },
  maxLatency: {
    title: 'Latency',
    value: 'MS',
    about: 'only proxies that answered within this many milliseconds',
    input: { kind: 'whole', max: 3_600_000, presets: presets([100, 250, 500, 1000, 2500], '≤ # ms') },
    conditions: bound('latency', 'atMost'),
  },
  minScore: {
    title: 'Score',
    value: 'N',
    about: 'only proxies with at least this browser score',
    input: { kind: 'whole', max: 100, presets: presets([100, 90, 75, 50], 'score ≥ #') },
    conditions: bound('score', 'atLeast'),
  },
  minSuccess: {
    title: 'Success',
    value: 'PERCENT',
    about: 'only proxies of whose --samples at least this share succeeded',
    input: { kind: 'whole', max: 100, presets: presets([100, 95, 90, 75, 50], 'success ≥ #%') },
    conditions: bound('success', 'atLeast'),
  },
  minAvailability: {
    title: 'Availability',
    value: 'PERCENT',
    about: 'only proxies that worked for at least this share of the time',
    input: { kind: 'percent', presets: presets([99.9, 99, 95, 90, 75], 'available ≥ #%') },
    conditions: bound('availability', 'atLeast'),
  },
  maxAge: {
    title: 'Checked',
    value: 'DURATION',
    about: 'only proxies checked this recently',
    input: { kind: 'duration', presets: presets(['15m', '1h', '24h', '7d'], 'within #') },
    conditions: (ageMs) => [
      ...bound('checked', 'atLeast')(Date.now() - ageMs),
      ...bound('checked', 'atMost')(Date.now() + CLOCKS_DIFFER_MS),
    ],
  },
  vantage: {
    title: 'Vantage',
    value: 'LIST',
    about: 'only proxies that were last checked from these vantages',
    input: { kind: 'vantages' },
    conditions: among('vantage'),
  },
  uniqueExits: {
    title: 'Unique exits',
    about: 'only one proxy for each exit address',
    input: { kind: 'switch' },
    conditions: () => [],
  },
  group: {
    title: 'Group',
    value: 'ID',
    about: 'the group that the jobs belong to',
    input: { kind: 'id' },
    conditions: () => [],
  },
};

export const FILTER_NAMES = Object.keys(FILTERS) as FilterName[];

/** All that a Result must meet, apart from `uniqueExits` and `group`. */
export function conditionsOf(filter: Filter): Condition[] {
  const conditionsFor = <Name extends FilterName>(name: Name, wanted: Filter[Name]) =>
    wanted === undefined ? [] : FILTERS[name].conditions(wanted);
  return FILTER_NAMES.flatMap((name) => conditionsFor(name, filter[name]));
}

/** A `status` filter for whatever is handed out for use. No value widens it. */
export function onlyWorking(status: Filter['status']): Status[] {
  return (status ?? ['ok']).filter((wanted) => wanted === 'ok');
}

/** The filter as a predicate. With `uniqueExits` it remembers the exits that it has passed, so the first at each wins. */
export function matcher(filter: Filter): (result: Result) => boolean {
  const conditions = conditionsOf(filter);
  const exits = new Set<string>();
  const isNewExit = (exit: string | null) => exit !== null && !exits.has(exit) && Boolean(exits.add(exit));
  return (result) =>
    conditions.every((condition) => meets(result, condition)) && (!filter.uniqueExits || isNewExit(result.exitIp));
}

export function matches(result: Result, filter: Filter): boolean {
  return matcher(filter)(result);
}

function meets(result: Result, condition: Condition): boolean {
  const value = FACETS[condition.facet](result);
  switch (condition.test) {
    case 'in':
      return condition.values.some((one) => (Array.isArray(value) ? value.includes(one as Scheme) : value === one));
    case 'atMost':
      return typeof value === 'number' && value <= condition.value;
    case 'atLeast':
      return typeof value === 'number' && value >= condition.value;
    case 'true':
      return value === true;
  }
}
