// The kinds of value that settings take. Each accepts text, as flags and variables give it, and its plain JSON form.
import { existsSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import * as z from 'zod';
import { parseDuration } from '../common/duration.js';
import { parseEndpoint, type Endpoint } from '../common/endpoint.js';
import { isHeader } from '../common/web.js';
import { ZONE_NAME } from '../common/zone-name.js';
import { parseExpectation } from '../result/expectation.js';
import { VANTAGE_NAME } from '../result/vantages.js';

export const text = value('text', (raw: string) => (typeof raw === 'string' && raw !== '' ? raw : null));

/** It need not exist yet. */
export const folder = text.refine((path) => !existsSync(path) || statSync(path).isDirectory(), 'must be a folder');

export const toggle = value('true or false', (raw: boolean | string) => {
  if (/^(true|1|yes|on)$/i.test(String(raw))) return true;
  return /^(false|0|no|off)$/i.test(String(raw)) ? false : null;
});

export const listenAt = value('HOST:PORT', (raw: string | Endpoint) => endpointOf(raw));

export const endpoint = value('HOST:PORT', (raw: string | Endpoint) => {
  const parsed = endpointOf(raw);
  return parsed?.port ? parsed : null;
});

/** The port is 443 unless given. */
export const tlsEndpoint = value('HOST or HOST:PORT', (raw: string | Endpoint) => {
  const parsed = endpointOf(raw) ?? (typeof raw === 'string' ? parseEndpoint(`${raw}:443`) : null);
  return parsed?.port ? { host: parsed.host.toLowerCase(), port: parsed.port } : null;
});

/** In bytes. KB, MB and GB are powers of 1,000, and KiB, MiB and GiB powers of 1,024. */
export const size = value('a size from 1KB to 1GB, such as 2MB', (raw: number | string) => {
  const [, amount, prefix = '', binary] = /^(\d+(?:\.\d+)?) ?(?:([kmg])(i)?)?b?$/i.exec(String(raw)) ?? [];
  const bytes = Math.round(
    Number(amount) * (binary ? 1024 : 1000) ** ['', 'k', 'm', 'g'].indexOf(prefix.toLowerCase()),
  );
  return bytes >= 1000 && bytes <= 2 ** 30 ? bytes : null;
});

export const webUrl = value('an http:// or https:// URL', (raw: string) =>
  /^https?:\/\//i.test(raw) && URL.canParse(raw) ? raw : null,
);

export const seconds = value('a number of seconds above 0 and up to 3600', (raw: number | string) => {
  const amount = (parseDuration(String(raw)) ?? parseDuration(`${raw}s`) ?? 0) / 1000;
  return amount > 0 && amount <= 3600 ? amount : null;
});

/** In milliseconds. */
export const duration = value('a duration with a unit, such as 90s, 15m, 1h or 7d', (raw: string) => {
  const ms = typeof raw === 'string' ? parseDuration(raw) : null;
  return ms === 0 ? null : ms;
});

/** In Unix seconds. */
export const time = value('an ISO date, Unix seconds, or a time from now such as 10m', (raw: number | string) => {
  const given = String(raw);
  if (/^\d{9,11}(\.\d+)?$/.test(given)) return Number(given);
  if (/^\d{4}-\d\d-\d\d/.test(given)) return Date.parse(given) / 1000 || null;
  const fromNowMs = parseDuration(given.replace(/^\+/, ''));
  return fromNowMs === null ? null : (Date.now() + fromNowMs) / 1000;
});

/** In milliseconds before now. */
export const lookBack = value('a duration such as 7d, or an ISO date in the past', (raw: string) => {
  if (typeof raw !== 'string') return null;
  const ms = /^\d{4}-\d\d-\d\d/.test(raw) ? Date.now() - Date.parse(raw) : parseDuration(raw);
  return ms && ms > 0 ? ms : null;
});

export const header = value("a header such as 'Authorization: Token KEY'", (raw: string): [string, string] | null => {
  const [, name = '', content = ''] = /^([^:]+):(.*)$/s.exec(raw) ?? [];
  return isHeader(name.trim(), content) ? [name.trim(), content.trim()] : null;
});

export const expectation = z.custom<string>().transform((raw: unknown, context) => {
  const parsed = parseExpectation(typeof raw === 'string' ? raw : '');
  if (typeof parsed !== 'string') return parsed;
  context.issues.push({ code: 'custom', message: parsed, input: raw });
  return z.NEVER;
});

/** Per second. */
export const rate = value('a rate such as 50, 600/m or 1000/h', (raw: number | string) => {
  const match = /^(\d+(?:\.\d+)?)(?:\/(s|m|h))?$/.exec(String(raw));
  const perSecond = (Number(match?.[1]) * 1000) / (parseDuration(`1${match?.[2] ?? 's'}`) ?? NaN);
  return perSecond > 0 ? perSecond : null;
});

export const percent = value('a percentage from 0 to 100, such as 99.5', (raw: number | string) => {
  const amount = Number(/^(\d+(?:\.\d+)?)%?$/.exec(String(raw))?.[1]);
  return amount <= 100 ? amount : null;
});

export const countries = value('two-letter country codes, such as DE,NP', (raw: string | readonly string[]) => {
  const codes = words(raw).map((word) => (word === 'uk' ? 'GB' : word.toUpperCase()));
  return codes.length > 0 && codes.every((code) => /^[A-Z]{2}$/.test(code)) ? codes : null;
});

export const asNumbers = value('AS numbers, such as 3320,AS7922', (raw: string | readonly string[]) => {
  const numbers = words(raw).map((word) => Number(/^(?:as)?(\d{1,10})$/.exec(word)?.[1]));
  return numbers.length > 0 && numbers.every((asn) => asn < 2 ** 32) ? numbers : null;
});

export const vantages = value('a name of up to 64 letters, digits and . _ -', (raw: string | readonly string[]) => {
  const names: readonly string[] = [...new Set(words(raw))];
  return names.length > 0 && names.every((name) => VANTAGE_NAME.test(name)) ? names : null;
});

/** A name or an address, with no port. */
export const host = value('a host name or an address with no port, such as 10.0.0.5', (raw: string) => {
  if (typeof raw !== 'string') return null;
  const bare = raw.replace(/^\[(.*)\]$/, '$1');
  return isIP(bare) || (!bare.includes(':') && parseEndpoint(`${bare}:1`)) ? bare : null;
});

export const address = value('an IPv4 or IPv6 address', (raw: string) => (isIP(raw) ? raw : null));

export const zone = value('a DNS name of up to 200 characters, such as dns.judge.example', (raw: string) => {
  const name = typeof raw === 'string' ? raw.toLowerCase().replace(/\.$/, '') : '';
  return ZONE_NAME.test(name) ? name : null;
});

export function whole(min: number, max: number) {
  return value(`a whole number from ${min} to ${max}`, (raw: number | string) =>
    /^\d+$/.test(String(raw)) && Number(raw) >= min && Number(raw) <= max ? Number(raw) : null,
  );
}

export function oneOf<T extends string>(choices: readonly T[]) {
  return value(
    `one of ${choices.join(', ')}`,
    (raw: T) => choices.find((choice) => choice === words(raw).join()) ?? null,
  );
}

/** In the order of `choices`, whatever order they were given in. */
export function someOf<T extends string>(choices: readonly T[]) {
  return value(`one or more of ${choices.join(', ')}`, (raw: string | readonly T[]) => {
    const given = new Set(words(raw));
    const chosen = choices.filter((choice) => given.has(choice));
    return chosen.length > 0 && chosen.length === given.size ? chosen : null;
  });
}

/** One value or several. */
export function several<Output, Input>(item: z.ZodType<Output, Input>) {
  return z
    .custom<Input | readonly Input[]>()
    .transform((raw) => (Array.isArray(raw) ? raw : [raw]) as Input[])
    .pipe(z.array(item));
}

export function value<Input, Output>(expected: string, read: (raw: Input) => Output | null): z.ZodType<Output, Input> {
  return z.custom<Input>().transform((raw, context) => {
    const parsed = raw === null || raw === undefined ? null : read(raw);
    if (parsed === null) context.issues.push({ code: 'custom', message: `must be ${expected}`, input: raw });
    return parsed ?? z.NEVER;
  });
}

function words(raw: string | readonly string[]): string[] {
  return [raw]
    .flat()
    .join()
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
}

function endpointOf(raw: string | Endpoint): Endpoint | null {
  if (typeof raw === 'string') return parseEndpoint(raw);
  return typeof raw.host === 'string' && Number.isInteger(raw.port) ? { host: raw.host, port: raw.port } : null;
}
