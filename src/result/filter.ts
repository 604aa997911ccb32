import type { Scheme } from '../proxy/proxy.js';
import type { Anonymity, Result, Status } from './result.js';

/** A Result must meet every field that is given, and any one entry of a list. */
export interface Filter {
  status?: readonly Status[];
  anonymity?: readonly Anonymity[];
  /** Upper-case ISO 3166 codes. */
  country?: readonly string[];
  protocol?: readonly Scheme[];
  /** Milliseconds. */
  maxLatency?: number;
  minScore?: number;
}

export function matches(result: Result, filter: Filter): boolean {
  const { status, anonymity, country, protocol, maxLatency, minScore } = filter;
  return (
    allows(status, result.status) &&
    allows(anonymity, result.anonymity) &&
    allows(country, result.geo?.country ?? null) &&
    (!protocol || result.protocols.some((scheme) => protocol.includes(scheme))) &&
    (maxLatency === undefined || (result.latencyMs ?? Infinity) <= maxLatency) &&
    (minScore === undefined || (result.browser?.score ?? -1) >= minScore)
  );
}

function allows<T>(wanted: readonly T[] | undefined, value: T | null): boolean {
  return !wanted || (value !== null && wanted.includes(value));
}
