import type { Result } from './result.js';

/**
 * The plain values by which Results are filtered and sorted. The history keeps each in a column. Null means "not
 * known": it passes no filter, and is sorted last.
 */
export const FACETS = {
  status: ({ status }) => status,
  reason: ({ reason }) => reason,
  vantage: ({ vantage }) => vantage,
  anonymity: ({ anonymity }) => anonymity,
  country: ({ geo }) => geo?.country ?? null,
  protocols: ({ protocols }) => protocols,
  exit: ({ exitIp }) => exitIp,
  asn: ({ network }) => network?.asn ?? null,
  latency: ({ latencyMs }) => latencyMs,
  score: ({ browser }) => browser?.score ?? null,
  /** In percent. */
  success: ({ samples }) => (samples?.tried ? (100 * samples.succeeded) / samples.tried : null),
  speed: ({ bytesPerSecond }) => bytesPerSecond,
  /** In Unix milliseconds. */
  checked: ({ checkedAt }) => Date.parse(checkedAt ?? '') || null,
  tunnel: ({ tunnel }) => tunnel,
  intact: ({ contentIntact }) => contentIntact,
  udp: ({ udp }) => udp,
  remoteDns: ({ remoteDns }) => remoteDns,
  reach: ({ reaches }) => {
    const outcomes = Object.values(reaches ?? {});
    return outcomes.length === 0 ? null : outcomes.every(Boolean);
  },
  inClaimedCountry: ({ claimedCountry, geo }) =>
    claimedCountry && geo?.country ? claimedCountry === geo.country : null,
  notHosting: ({ exitIp, network }) => (exitIp === null ? null : !network?.hosting),
  rotating: ({ rotating }) => rotating,
  static: ({ rotating }) => (rotating === null ? null : !rotating),
  /** In percent. It changes as time passes, so the history works it out when asked. */
  availability: ({ availability }) => (availability === null ? null : Math.round(1e6 * availability) / 1e4),
} satisfies Record<string, (result: Result) => FacetValue>;

export type Facet = keyof typeof FACETS;
export type FacetValue = string | number | boolean | readonly string[] | null;

/** Whether the judges of a run can test each of these at all. */
export type Testable = Record<'intact' | 'udp' | 'remoteDns', boolean>;
