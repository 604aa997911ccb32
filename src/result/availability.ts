// The share of time that proxies worked, as the API, the terminal and the report show it.
import * as z from 'zod';

const share = z.number().nullable();

const shares = {
  availability: share.describe(
    'The share of the observed time in which the proxies worked. Null if none was observed.',
  ),
  observed: z.number().describe('The share of their time in the group that some verdict covers.'),
};

export const groupAvailability = z.object({
  group: z.string(),
  proxies: z.number().describe('Those that it holds now.'),
  ...shares,
  failedRequests: share.describe('The share of requests that failed while the proxies worked.'),
  periods: z.array(z.object({ from: z.string(), ...shares })).describe('Each UTC hour or day, oldest first.'),
});

export type GroupAvailability = z.infer<typeof groupAvailability>;

/** A time in which one proxy did not work. Times are Unix milliseconds. */
export interface Outage {
  /** With its password masked. */
  proxy: string;
  from: number;
  to: number;
  isOngoing: boolean;
  cause: string;
}

/** What a report says of one group. `outages` are the longest of `outageCount`, oldest first. */
export interface Evidence extends GroupAvailability {
  outages: Outage[];
  outageCount: number;
}

/** To the hundredth of a percent, as contracts state it. It is rounded down, so 100% means all. */
export function formatAvailability(value: number | null): string {
  return value === null ? '–' : `${Math.floor(value * 10_000 + 1e-6) / 100}%`;
}

/** The colour of a period. */
export function toneOfAvailability(value: number | null): 'ok' | 'unsafe' | 'dead' | 'unknown' {
  return value === null ? 'unknown' : value >= 0.99 ? 'ok' : value >= 0.9 ? 'unsafe' : 'dead';
}
