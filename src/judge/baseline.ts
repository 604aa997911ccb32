import { canonicalAddress } from '../proxy/addresses.js';
import { ProxyFailure } from '../proxy/failure.js';
import { ORIGIN_FIELDS, readReply, type Reading } from './reading.js';
import { isSigned } from './signature.js';

/** What a judge says to a direct request. Replies that come through a proxy are held against it. */
export interface Baseline {
  reading: Reading;
  /** Whether it repeats the fresh value of a request. */
  echoes: boolean;
  /** Whether it repeats the one in the URL, and not just that in the user agent. */
  echoesQuery: boolean;
  /** Whether its shape is the same every time. */
  steady: boolean;
  /** Set for our own judge. */
  ours: OurJudge | null;
}

export interface OurJudge {
  session: string;
  key: string;
  stunPort: number | null;
  /** The test page and its script. Null if something in front of the judge changes them on every request. */
  parts: Record<Part, string> | null;
}

export type Part = 'page' | 'script';

/** A reply that passed. */
export interface Echo {
  reading: Reading;
  exit: string;
  /** Entries that came before the exit in the judge's `origin`. */
  forwardedFor: string[];
}

const TRACE_CLOCK_SKEW_SECONDS = 60;

/** Holds a reply against the baseline. `nonce` is the fresh value that the request carried. */
export function examine(
  body: string,
  nonce: string,
  { reading: direct, echoes, steady, ours }: Baseline,
): Echo | ProxyFailure {
  const reading = readReply(body);
  const fresh = body.includes(nonce);
  if (reading?.kind !== direct.kind) {
    return holdsReply(body, direct) ? tampered("content was added to the judge's reply, or changed in it") : foreign();
  }
  const sameShape = !steady || reading.shape === direct.shape;
  if (echoes && !fresh) {
    const looksReal = sameShape || (reading.headers !== null && direct.headers !== null);
    return looksReal ? tampered("the reply lacks this request's fresh value: it is replayed or forged") : foreign();
  }
  if (direct.kind === 'trace' && isStaleTrace(reading, direct, fresh))
    return tampered('the reply is to an earlier request');
  if (ours && !isSigned(body, ours.key))
    return tampered("the reply does not match the judge's signature: it is changed or forged");
  if (!sameShape)
    return holdsReply(body, direct) ? tampered("the reply differs in shape from the judge's own") : foreign();

  // What stands behind the caller's address is the judge's own front servers, as many as in a direct reply.
  const at = Math.max(0, reading.origins.length - direct.origins.length);
  const exit = canonicalAddress(reading.origins[at] ?? '');
  return exit
    ? { reading, exit, forwardedFor: reading.origins.slice(0, at) }
    : tampered('the reply names no exit address');
}

/** Whether the judge's reply is somewhere in the body, among other things. */
function holdsReply(body: string, direct: Reading): boolean {
  if (direct.kind === 'azenv') return body.includes('REMOTE_ADDR');
  if (direct.kind === 'trace') return /^ip=/m.test(body);
  if (direct.kind === 'text')
    return [/^[^<\s]*/.exec(body.trim())?.[0], body.trim().split(/[>\s]/).at(-1)].some((end) =>
      canonicalAddress(end ?? ''),
    );
  const origin = ORIGIN_FIELDS.find((name) => name in direct.fields) ?? '';
  return (
    new RegExp(`"${origin}":\\s*"[\\da-f:.]{3}`).test(body) && (direct.headers === null || body.includes('"headers"'))
  );
}

/** A trace repeats only the user agent, which a proxy may rewrite in good faith. So only another value of ours tells. */
function isStaleTrace({ fields }: Reading, direct: Reading, fresh: boolean): boolean {
  const old = Number(fields.ts) < Number(direct.fields.ts) - TRACE_CLOCK_SKEW_SECONDS;
  return !fresh && (old || String(fields.uag).startsWith('proxybus'));
}

function tampered(detail: string): ProxyFailure {
  return new ProxyFailure('tampered', detail);
}

function foreign(): ProxyFailure {
  return new ProxyFailure('not-a-proxy', "it served a page of its own instead of the judge's reply", { foreign: true });
}
