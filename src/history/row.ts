// How a Result is identified and summed up in the `proxies` table.
import { createHash } from 'node:crypto';
import { formatEndpoint } from '../common/endpoint.js';
import { SetupError } from '../common/errors.js';
import { isSealed, openLogin, sealLogin } from '../common/sealed-login.js';
import { keyed } from '../common/secret.js';
import { resultIn } from '../result/payload.js';
import { proxyKey, SCHEMES, type Proxy } from '../proxy/proxy.js';
import { FACETS, type Facet, type FacetValue } from '../result/facets.js';
import { FIELD_NAMES } from '../result/fields.js';
import type { Result } from '../result/result.js';

/** A proxy that never answered has these facets and no others. */
const BASIC_FACETS: readonly string[] = ['status', 'reason', 'checked', 'vantage'] satisfies Facet[];
const MEASURED_FACETS = (Object.keys(FACETS) as Facet[]).filter(isMeasured);

/** The columns that `rowOf` fills, in its order. */
export const ROW_COLUMNS = [...BASIC_FACETS, ...MEASURED_FACETS, 'measured', 'words', 'sent', 'login'];

export function rowOf(result: Result, checkedAt: number): unknown[] {
  const cells = MEASURED_FACETS.map((facet) => cellOf(FACETS[facet](result)));
  const measured = cells.some((cell, index) => (MEASURED_FACETS[index] === 'protocols' ? cell !== 0 : cell !== null));
  return [
    result.status,
    result.reason,
    checkedAt,
    result.vantage,
    ...cells,
    Number(measured),
    wordsOf(result),
    result.sentTo ? 1 : 0,
    result.status === 'ok' ? loginOf(result) : null,
  ];
}

/** Whether only rows with `measured = 1` can have a value in this column. Most proxies of a public list have none. */
export function isMeasured(column: string): boolean {
  return column in FACETS && !BASIC_FACETS.includes(column) && column !== 'availability';
}

/** Equal for entries that are one session at one gateway, whatever their protocol or vantage. It holds no password. */
export function loginOf({ host, port, user }: Proxy): string {
  return `${host} ${port} ${user ?? ''}`;
}

export function keyOf(proxy: Proxy): Buffer {
  return keyed(digest(proxyKey(proxy)));
}

export function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest().subarray(0, 16);
}

export function protocolBits(protocols: readonly unknown[]): number {
  return SCHEMES.reduce((bits, scheme, index) => (protocols.includes(scheme) ? bits | (1 << index) : bits), 0);
}

/** As the `results` table holds it. */
export function writeResult(result: object): string {
  return JSON.stringify(sealLogin(result));
}

/** A Result that an earlier version stored gets the newer fields as null. */
export function parseResult(text: string): Result {
  const fields = JSON.parse(text) as Record<string, unknown>;
  const stored = (isSealed(fields) ? openLogin(fields, 'the history') : fields) as (Result & typeof fields) | null;
  if (!stored) throw new SetupError("a proxy's sealed login was changed in the history: put back a copy");
  return FIELD_NAMES.every((name) => name in stored) ? stored : resultIn(stored);
}

function cellOf(value: FacetValue): string | number | null {
  if (typeof value === 'boolean') return Number(value);
  return typeof value === 'object' && value !== null ? protocolBits(value) : value;
}

/** What a search looks in. Never the password, which could otherwise be guessed letter by letter. */
function wordsOf(result: Result): string {
  const exit = result.exitIp === result.host ? null : result.exitIp;
  const parts = [formatEndpoint(result), result.user, exit, result.geo?.city, result.network?.name];
  return parts.filter(Boolean).join(' ').toLowerCase();
}
