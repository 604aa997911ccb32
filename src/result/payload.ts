import { isIP } from 'node:net';
import * as z from 'zod';
import { LongInteger } from '../common/long-integers.js';
import { canonicalAddress } from '../proxy/addresses.js';
import { proxyUrl, schemeNamed, SCHEME_VARIANTS, SCHEMES, variantIn, type Proxy } from '../proxy/proxy.js';
import { FIELD_NAMES, resultSchema } from './fields.js';
import { blankResult, usableProxy, type Result } from './result.js';
import { VANTAGE_NAME } from './vantages.js';

type Payload = Record<string, unknown>;

const login = z
  .union([z.string(), z.number().transform(String), z.instanceof(LongInteger).transform(String)], 'must be text')
  .nullable()
  .default(null);

const proxyFields = z.object({
  scheme: z
    .string('must be text')
    .refine((word) => schemeNamed(word) !== null, `must be one of ${SCHEMES.join(', ')}`)
    .transform(schemeNamed)
    .nullable()
    .default(null),
  host: z
    .string('is missing')
    .transform((host) => host.toLowerCase().replace(/^\[(.*)\]$/, '$1'))
    .refine((host) => /^[\w.-]{1,253}$/.test(host) || isIP(host) !== 0, 'is not a host name or an address'),
  port: z.coerce
    .number('is missing or not a number')
    .int('must be whole')
    .min(1, 'is out of range (1-65535)')
    .max(65535, 'is out of range (1-65535)'),
  user: login,
  pass: login,
  claimedCountry: z
    .string()
    .regex(/^[a-z]{2}$/i)
    .toUpperCase()
    // Null is the usual value, and an error that is caught would cost more than all the rest.
    .nullish()
    .catch(undefined)
    .transform((code) => code ?? undefined),
  label: z.string().nullish().catch(undefined),
  listedAs: z.enum(SCHEME_VARIANTS).optional().catch(undefined),
  sentTo: z.string('must be text').regex(VANTAGE_NAME, 'is not the name of a vantage').optional(),
});

/** What the stages find: every field of a Result but those that name the proxy. */
const FINDINGS = FIELD_NAMES.filter((name) => name !== 'proxy' && !(name in proxyFields.shape));

/** The proxy that a payload names. Throws if it names none. */
export function proxyIn(payload: Payload): Proxy {
  // A Result from elsewhere may give the scheme in its URL alone.
  const inUrl =
    payload.scheme === undefined && typeof payload.proxy === 'string' ? /^(\w+):\/\//.exec(payload.proxy) : null;
  const parsed = proxyFields.safeParse(
    inUrl ? { ...payload, scheme: inUrl[1], listedAs: variantIn(inUrl.slice(1)) } : payload,
  );
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Error(`"${String(issue?.path[0])}" ${issue?.message ?? 'is not valid'}`);
}

/** A payload as a whole Result, with any other fields kept, `record` among them. Throws if it names no proxy. */
export function resultIn(payload: Payload): Result {
  const result = blankResult(proxyIn(payload));
  if (payload.status !== undefined || payload.exitIp !== undefined || payload.geo !== undefined) {
    for (const name of FINDINGS) {
      // Any client may write a payload, so a finding of the wrong type counts as not made.
      const finding = resultSchema.shape[name].safeParse(payload[name] ?? result[name]);
      if (finding.success) Object.assign(result, { [name]: finding.data });
    }
    result.exitIp &&= canonicalAddress(result.exitIp);
    result.proxy = proxyUrl(usableProxy(result));
  }
  for (const name in payload) if (!(name in result)) Object.assign(result, { [name]: payload[name] });
  return result;
}

/** Null for an envelope that is not about a proxy. */
export function resultOf({ payload }: { payload: Payload }): Result | null {
  try {
    return resultIn(payload);
  } catch {
    return null;
  }
}
