// Proxies add headers of their own in good faith. These are the changes that make a browser behave differently.
import type { HttpResponse } from '../net/facts.js';
import type { Scrub } from '../proxy/scrub.js';
import type { Part } from './baseline.js';
import { quoted } from './difference.js';

type Usual = Part['headers'];
type Actual = HttpResponse['headers'];

/** Adding one of these makes a browser store, load or allow something. */
const ACTIVE = [
  ...['refresh', 'location', 'link', 'clear-site-data', 'content-disposition', 'service-worker-allowed'],
  ...['content-security-policy', 'content-security-policy-report-only'],
  ...['access-control-allow-origin', 'access-control-allow-credentials'],
];
/** No CDN adds one of these for some callers only. */
const NEVER_FROM_A_CDN = ['refresh', 'location', 'clear-site-data', 'content-disposition'];
const PROTECTIVE = [
  ...['content-security-policy', 'x-frame-options', 'x-content-type-options', 'x-xss-protection', 'referrer-policy'],
  ...['permissions-policy', 'strict-transport-security', 'content-disposition', 'cross-origin-opener-policy'],
];
const CDN_COOKIE = /^(_{0,2}cf|aws(alb|elb)|arraffinity|gclb|fly-|incap_|visid_incap|ak_bmsc|bm_s|__ddg)/i;
/** Clocks differ, and a cache may round. */
const FRESHNESS_SLACK_SECONDS = 300;

/** Each change as a line of evidence. `fronted` says that a CDN may treat another caller differently than us. */
export function headerChanges(usual: Usual, actual: Actual, fronted: boolean, scrub: Scrub): string[] {
  const shown = (name: string, value?: string | null) => quoted(scrub(`${name}: ${value ?? ''}`));
  const added = (fronted ? NEVER_FROM_A_CDN : ACTIVE).filter((name) => actual.has(name) && !usual.has(name));
  const removed = PROTECTIVE.filter((name) => usual.has(name) && !actual.has(name));
  const altered = [...PROTECTIVE, 'content-type'].filter((name) => differs(name, usual.get(name), actual.get(name)));
  if (keptLonger(usual, actual)) altered.push(actual.has('cache-control') ? 'cache-control' : 'expires');

  return [
    ...newCookies(usual, actual, fronted).map((cookie) => `added the header ${shown('set-cookie', cookie)}`),
    ...added.map((name) => `added the header ${shown(name, actual.get(name))}`),
    ...removed.map((name) => `removed the header ${shown(name, usual.get(name))}`),
    ...altered.map((name) => `changed the header ${shown(name, usual.get(name))} to ${shown(name, actual.get(name))}`),
  ];
}

function newCookies(usual: Usual, actual: Actual, fronted: boolean): string[] {
  const nameOf = (cookie: string) => cookie.split('=')[0];
  if (usual.get('set-cookie') === null) return [];
  const usualNames = usual.get('set-cookie')?.split('\n').map(nameOf) ?? [];
  const cookies = actual.get('set-cookie')?.split('\n') ?? [];
  return cookies.filter((cookie) => !usualNames.includes(nameOf(cookie)) && !(fronted && CDN_COOKIE.test(cookie)));
}

/**
 * Spacing, case and a type's parameters make no difference, except for another charset. Of a header that comes twice, a
 * proxy may keep one or join both.
 */
function differs(name: string, usual: string | null | undefined, actual: string | undefined): boolean {
  if (!usual || actual === undefined || actual === usual) return false;
  if (name === 'content-type' && swapsCharset(usual, actual)) return true;
  const essence = (value: string) => {
    const lines = value.split('\n').map((line) => (name === 'content-type' ? line.replace(/;.*/, '') : line));
    return lines.map((line) => line.toLowerCase().replace(/\s/g, ''));
  };
  const allowed = [...essence(usual), essence(usual).join()];
  return essence(actual).some((line) => !allowed.includes(line));
}

/** Under another charset, a browser reads the same bytes as another page. Adding or dropping one is common and harmless. */
function swapsCharset(usual: string, actual: string): boolean {
  const [before, after] = [usual, actual].map((type) =>
    /charset="?([\w-]+)/.exec(type.toLowerCase())?.[1]?.replaceAll('-', ''),
  );
  return before !== undefined && after !== undefined && before !== after;
}

/** A file that browsers keep for long outlives the proxy, and so does whatever was put into it. */
function keptLonger(usual: Usual, actual: Actual): boolean {
  if (!usual.get('cache-control')) return false;
  return freshSeconds(actual) > freshSeconds(usual) + FRESHNESS_SLACK_SECONDS;
}

function freshSeconds(headers: Usual): number {
  const rules = headers.get('cache-control') ?? '';
  if (/no-store|no-cache/i.test(rules)) return 0;
  const maxAges = [...rules.matchAll(/(?<!-)max-age="?(\d+)/gi)].map(([, seconds]) => Number(seconds));
  if (maxAges.length > 0) return Math.max(...maxAges);
  const now = Date.parse(headers.get('date') ?? '') || Date.now();
  if (headers.has('expires')) return (Date.parse(headers.get('expires') ?? '') - now) / 1000 || 0;
  // With no rule at all, browsers keep a file for a tenth of its age.
  return (now - Date.parse(headers.get('last-modified') ?? '')) / 10_000 || 0;
}
