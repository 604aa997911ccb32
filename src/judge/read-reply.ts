// Reads the replies of every common kind of judge into one shape.
import { isRecord, parseObject } from '../common/json.js';
import { canonicalAddress } from '../proxy/addresses.js';
import type { Place } from '../result/result.js';

/** JSON covers ours, httpbin, ipify and ip-api; `trace` is Cloudflare's; `text` is a bare address. */
export type JudgeKind = 'json' | 'azenv' | 'trace' | 'text';

export interface Reading {
  kind: JudgeKind;
  /** Who the judge says has called. Some judges put what `X-Forwarded-For` said before it, or in its place. */
  origins: string[];
  /** By lower-case name. Null if the judge shows none. */
  headers: Map<string, string> | null;
  place: Place | null;
  /** The reply without all that differs from one request to the next. */
  shape: string;
  /** The top-level fields of a JSON or trace reply. */
  fields: Record<string, unknown>;
}

export const ORIGIN_FIELDS = ['origin', 'ip', 'query'];
/** Judges leave these out for an address that they cannot place. */
const OPTIONAL_FIELDS =
  /^(lat(itude)?|lon(gitude)?|country\w*|city|region\w*|zip|postal|time_?zone|loc|hostname|isp|org|as|asn|message|anycast|bogon)$/i;
/** What proxies write into `X-Forwarded-For` to hide their client. */
const NO_ADDRESS = /^(unknown|_\w{1,40})$/i;
const AZENV_LINE = /\b([A-Z][A-Z\d_]{1,80}) = ([^<\r\n]*)/g;
/** Cloudflare adds a script of its own to the pages that it serves to some callers. */
const CDN_SCRIPT = /<script[^>]*>(?:(?!<\/script>)[^]){0,2000}?\/cdn-cgi\/challenge-platform\/[^]{0,2000}?<\/script>/;
/** A page may greet its caller by address. */
const ADDRESS = /\b\d{1,3}(\.\d{1,3}){3}\b|\b[\da-f]{1,4}(:[\da-f]{0,4}){2,7}/gi;
const TRACE_LINE = /^(\w+)=(.*)$/gm;
const ENTITIES: Partial<Record<string, string>> = { quot: '"', lt: '<', gt: '>', amp: '&', '#039': "'" };

/** Null if the body is no judge's reply. */
export function readReply(body: string): Reading | null {
  return readJson(body) ?? readAzenv(body) ?? readTrace(body) ?? reading('text', body, { shape: margins(body) });
}

/** The names of the fields that every caller gets. */
export function steadyFieldsIn(fields: Reading['fields']): string[] {
  return Object.keys(fields)
    .filter((name) => !OPTIONAL_FIELDS.test(name))
    .sort();
}

/** An azenv page without its variables. */
export function azenvShape(page: string): string {
  return page
    .replace(AZENV_LINE, '')
    .replace(ADDRESS, '')
    .replace(/\s+|<br ?\/?>/gi, '');
}

function readJson(body: string): Reading | null {
  // Trimming also drops a byte order mark, which PHP judges often send.
  const fields = parseObject(body.trim());
  const origin = ORIGIN_FIELDS.map((name) => fields?.[name]).find((value) => typeof value === 'string');
  if (!fields || origin === undefined) return null;

  const shown = isRecord(fields.headers) ? Object.entries(fields.headers) : null;
  const asText = (value: unknown) =>
    [value]
      .flat()
      .map((part) => (typeof part === 'string' ? part : JSON.stringify(part)))
      .join(', ');
  return reading('json', origin, {
    headers: shown && new Map(shown.map(([name, value]) => [name.toLowerCase(), asText(value)])),
    place: placeIn(fields),
    shape: `${steadyFieldsIn(fields).join()} ${margins(body)}`,
    fields,
  });
}

function readAzenv(body: string): Reading | null {
  const variables = new Map([...body.matchAll(AZENV_LINE)].map(([, name = '', value = '']) => [name, value.trim()]));
  const origin = variables.get('REMOTE_ADDR');
  if (origin === undefined) return null;

  const headers = new Map<string, string>();
  for (const [name, value] of variables) {
    const text = value.replace(/&(#?\w+);/g, (entity, key: string) => ENTITIES[key] ?? entity);
    if (name.startsWith('HTTP_')) headers.set(name.slice(5).toLowerCase().replaceAll('_', '-'), text);
  }
  return reading('azenv', origin, {
    headers,
    shape: azenvShape(body.replace(headers.has('cf-ray') ? CDN_SCRIPT : '', '')),
  });
}

function readTrace(body: string): Reading | null {
  const fields = Object.fromEntries([...body.matchAll(TRACE_LINE)].map(([, name = '', value = '']) => [name, value]));
  return fields.ip ? reading('trace', fields.ip, { shape: body.replace(TRACE_LINE, '').trim(), fields }) : null;
}

function reading(kind: JudgeKind, origin: string, rest: Partial<Reading> & { shape: string }): Reading | null {
  const origins = origin.split(',').map((entry) => canonicalAddress(entry) ?? entry.trim());
  const last = origins.at(-1) ?? '';
  const repeatsHeader = rest.headers?.get('x-forwarded-for')?.endsWith(last) === true || NO_ADDRESS.test(last);
  if (!canonicalAddress(last) && !repeatsHeader) return null;
  return { kind, origins, headers: null, place: null, fields: {}, ...rest };
}

function margins(body: string): string {
  return `${body.length - body.trimStart().length} ${body.length - body.trimEnd().length}`;
}

function placeIn(fields: Record<string, unknown>): Place | null {
  const degrees = (value: unknown) =>
    typeof value === 'number' || (typeof value === 'string' && value) ? Number(value) : NaN;
  const latitude = degrees(fields.latitude ?? fields.lat);
  const longitude = degrees(fields.longitude ?? fields.lon);
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return null;

  const codes = [fields.countryCode, fields.country_code, fields.country];
  const country = codes.find((code): code is string => typeof code === 'string' && /^[a-z]{2}$/i.test(code));
  const city = typeof fields.city === 'string' && fields.city ? fields.city.slice(0, 100) : null;
  return { country: country?.toUpperCase() ?? null, city, latitude, longitude };
}
