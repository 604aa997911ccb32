import { createHash } from 'node:crypto';
import * as z from 'zod';
import { ZONE_NAME } from '../common/zone-name.js';
import type { Target } from '../net/connection.js';
import { WEB_PORT } from '../net/decoy.js';
import { ACTIVE_CONTENT } from './active-content.js';
import type { Baseline, OurJudge, Part } from './baseline.js';
import { callerIn } from './caller.js';
import { JudgeFailure, type DirectResponse } from './direct-request.js';
import { isBehindReverseProxy, isOursBehindReverseProxy, seesOnlyItsReverseProxy } from './reverse-proxy.js';
import { readReply } from './read-reply.js';
import { BAIT_LINK, FIXED_PAGE, REPLY, requestFor, type JudgeRequest } from './request.js';
import { PARTS } from './small-page.js';
import { isSigned, SESSION_HEADER } from './signature.js';

export interface Candidate {
  url: URL;
  target: Target;
  /** Sends a direct request. Rejects if no response comes, or if the judge says that it is failing. */
  fetch: (request: JudgeRequest, localAddress?: string) => Promise<DirectResponse>;
  /** Whether something on our own network answers connections to it. */
  isIntercepted: () => Promise<boolean>;
}

const fileName = z.string().regex(/^[\w.-]{1,60}$/);
const announcement = z.object({
  stunPort: z.int().min(1).max(65535).nullable().catch(null),
  site: z
    .record(z.string().regex(/^[a-z]{1,20}$/), fileName)
    .optional()
    .catch(undefined),
  speed: z.object({ file: fileName, maxBytes: z.number() }).optional().catch(undefined),
  ipv6: z.ipv6().optional().catch(undefined),
  dnsZone: z.string().regex(ZONE_NAME).optional().catch(undefined),
  front: z.string().optional().catch(undefined),
});

const MOST_PARTS = 12;
/** From a range for documentation, so it is nobody's. */
const MADE_UP_CLIENT = '192.0.2.1';
const CHANGED_ON_THE_WAY =
  'something on the way to us changes it, such as an antivirus on this machine or a CDN before the judge';
const NO_PARTS = { parts: new Map<string, Part>(), unsteadyParts: new Map<string, string>() };

/** Learns what kind of judge a URL is, and what it gives to a direct caller. Rejects if it is no judge. */
export async function preflight(judge: Candidate): Promise<Baseline> {
  const { url, target, fetch } = judge;
  const replyRequest = (link = false) => requestFor({ url, target, ours: null, link }, REPLY);
  const request = replyRequest();
  const response = await fetch(request);
  if (response.status !== 200) throw new JudgeFailure(`it answered with HTTP ${response.status}`);
  const text = response.body.toString();
  const reading = readReply(text);
  if (!reading || !callerIn(reading, reading).address)
    throw new JudgeFailure("its reply does not show the caller's address in a shape that proxybus knows");

  const reply = { target, response, reading };
  const [session = '', key = ''] = response.headers.get(SESSION_HEADER)?.split('.') ?? [];
  const announced = isSigned(text, key) ? announcement.safeParse(reading.fields.proxybus).data : undefined;
  const isTrusted = announced?.front === 'trusted';
  const fronted =
    isTrusted || (announced ? isOursBehindReverseProxy(reply, announced.stunPort) : isBehindReverseProxy(reply));
  const showsAProxy = ['via', 'x-forwarded-for'].some((name) => reading.headers?.has(name));
  const intercepted = showsAProxy && target.port === WEB_PORT && judge.isIntercepted();
  if (
    announced &&
    fronted &&
    !isTrusted &&
    (await seesOnlyItsReverseProxy(reply, (from) => fetch(replyRequest(), from))) &&
    !(await intercepted)
  ) {
    throw new JudgeFailure(
      'it sees only the server in front of it, so every proxy would be misjudged: ' +
        'have that server send X-Forwarded-For, and start the judge with --trust-proxy and its address',
    );
  }

  const query = text.replaceAll(`${request.nonce})`, '').includes(request.nonce);
  // A firewall may refuse the link, and the page around an azenv reply may hold a counter or an advert.
  const again = await fetch(replyRequest(query));
  const second = again.body.toString();
  const ours = announced ? { ...announced, session, key } : null;
  // Nothing can be changed under TLS, so there is nothing to compare.
  const site = target.tls ? { ...NO_PARTS, ours } : await learnParts(judge, ours, 'args' in reading.fields);
  return {
    reading,
    headers: steadyHeaders(response, again.status === 200 ? again : response),
    echoes: { nonce: text.includes(request.nonce), query, link: second.includes(BAIT_LINK) },
    steady: (readReply(second) ?? reading).shape === reading.shape,
    fronted,
    dropsForwardedFor: isTrusted && !(await repeatsForwardedFor(judge, replyRequest())),
    intercepted: await intercepted,
    edited: [...site.unsteadyParts.values()].includes(CHANGED_ON_THE_WAY),
    ...site,
  };
}

async function repeatsForwardedFor({ fetch }: Candidate, request: JudgeRequest): Promise<boolean> {
  const { body } = await fetch({ ...request, headers: { ...request.headers, 'X-Forwarded-For': MADE_UP_CLIENT } });
  return body.includes(MADE_UP_CLIENT);
}

async function learnParts(
  judge: Candidate,
  ours: OurJudge | null,
  isHttpbin: boolean,
): Promise<Pick<Baseline, 'parts' | 'unsteadyParts' | 'ours'>> {
  if (!ours) {
    const page = isHttpbin && judge.url.pathname.endsWith('/get') ? await learnPart(judge, null, FIXED_PAGE) : null;
    const isPage = page && typeof page !== 'string' && page.headers.get('content-type')?.includes('html');
    // That page is known to hold no script.
    if (isPage && ACTIVE_CONTENT.test(page.body.toString()))
      return { ...NO_PARTS, unsteadyParts: new Map([[FIXED_PAGE, CHANGED_ON_THE_WAY]]), ours };
    return isPage ? { ...NO_PARTS, parts: new Map([[FIXED_PAGE, page]]), ours } : { ...NO_PARTS, ours };
  }

  const names = Object.keys(ours.site ?? { page: '', script: '' }).slice(0, MOST_PARTS);
  const learnt = { parts: new Map<string, Part>(), unsteadyParts: new Map<string, string>(), ours };
  for (const [name, part] of await Promise.all(
    names.map(async (name) => [name, await learnPart(judge, ours, name)] as const),
  )) {
    if (typeof part === 'string') learnt.unsteadyParts.set(name, part);
    else if (isAsServed(name, part, ours)) learnt.parts.set(name, part);
    else learnt.unsteadyParts.set(name, CHANGED_ON_THE_WAY);
  }
  // A reverse proxy may pass on the judge's own path and nothing below it.
  const hasNoSite = ours.site && learnt.unsteadyParts.get('page')?.startsWith('a direct request got');
  return hasNoSite ? learnParts(judge, { ...ours, site: undefined, speed: undefined }, false) : learnt;
}

/** Fetches a file twice. Gives the cause if it cannot be compared. */
async function learnPart(
  { url, target, fetch }: Candidate,
  ours: OurJudge | null,
  name: string,
): Promise<Part | string> {
  const request = () => requestFor({ url, target, ours, link: false }, name);
  const { expectedStatus = 200 } = request();
  const first = await fetch(request());
  if (first.status !== expectedStatus) return `a direct request got HTTP ${first.status}`;
  const second = await fetch(request());
  if (!first.body.equals(second.body)) return CHANGED_ON_THE_WAY;
  return { status: first.status, headers: steadyHeaders(first, second), body: first.body };
}

/** Cookies are compared by name alone, so a new value makes no difference. */
function steadyHeaders(first: DirectResponse, second: DirectResponse): Part['headers'] {
  const essence = (name: string, value = '') => (name === 'set-cookie' ? value.replace(/=.*/g, '') : value);
  const isSteady = (name: string) => essence(name, first.headers.get(name)) === essence(name, second.headers.get(name));
  return new Map([...second.headers, ...first.headers].map(([name, value]) => [name, isSteady(name) ? value : null]));
}

/** What a reverse proxy adds may differ from caller to caller, even if it is the same for us each time. */
function isAsServed(name: string, { headers, body }: Part, { site }: OurJudge): boolean {
  if (!site) return body.toString() === PARTS.get(name)?.body;
  return headers.get('etag')?.includes(createHash('sha256').update(body).digest('hex').slice(0, 16)) ?? false;
}
