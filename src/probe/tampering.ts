// Which differences from the judge's response are tampering. The plan and the rules both read this list, and
// docs/verdicts.md names the rules.
import type { Comparison, Difference } from '../judge/comparison.js';

interface DifferenceRule {
  name: string;
  applies: (difference: Difference) => boolean;
}

/** Adding one of these makes a browser store, load or allow something. */
const ACTIVE_HEADERS = [
  ...['set-cookie', 'refresh', 'location', 'link', 'clear-site-data', 'content-disposition', 'service-worker-allowed'],
  ...['content-security-policy', 'content-security-policy-report-only'],
  ...['access-control-allow-origin', 'access-control-allow-credentials'],
];
/** No honest server adds one of these for some callers only. */
const NEVER_BY_CALLER = ['set-cookie', 'refresh', 'location', 'clear-site-data', 'content-disposition'];
const PROTECTIVE_HEADERS = [
  ...['content-security-policy', 'x-frame-options', 'x-content-type-options', 'x-xss-protection', 'referrer-policy'],
  ...['permissions-policy', 'strict-transport-security', 'content-disposition', 'cross-origin-opener-policy'],
];
const CDN_COOKIE = /^(_{0,2}cf|aws(alb|elb)|arraffinity|gclb|fly-|incap_|visid_incap|ak_bmsc|bm_s|__ddg)/i;
/** Clocks differ, and a cache may round. */
const LIFETIME_SLACK_SECONDS = 300;

const HARMLESS: readonly DifferenceRule[] = [
  {
    name: 'inert-header',
    applies: (one) =>
      one.kind === 'header' &&
      !(one.was === undefined ? ACTIVE_HEADERS : PROTECTIVE_HEADERS).includes(one.name) &&
      !isOtherType(one),
  },
  { name: 'varies-by-caller', applies: mayVaryByCaller },
  {
    name: 'cdn-cookie',
    applies: (one) => isHeader(one, 'set-cookie') && one.thirdParty === true && CDN_COOKIE.test(one.now ?? ''),
  },
  { name: 'rounded-lifetime', applies: (one) => one.kind === 'lifetime' && one.addedSeconds <= LIFETIME_SLACK_SECONDS },
  {
    // A CDN challenges some callers with a script of its own.
    name: 'plain-refusal',
    applies: (one) => one.kind === 'status' && one.status >= 400 && (!one.active || one.thirdParty === true),
  },
  { name: 'passing-failure', applies: mayBeFailure },
];

/** Every difference that is not harmless is tampering. The first of these that applies names it. */
const TAMPERING: readonly DifferenceRule[] = [
  { name: 'changed-body', applies: ({ kind }) => kind === 'body' || kind === 'field' || kind === 'shortened' },
  { name: 'replaced-file', applies: ({ kind }) => kind === 'status' },
  { name: 'replayed-reply', applies: ({ kind }) => kind === 'nonce' },
  { name: 'changed-request', applies: ({ kind }) => kind === 'query' },
  { name: 'changed-link', applies: ({ kind }) => kind === 'link' },
  { name: 'broken-signature', applies: ({ kind }) => kind === 'signature' },
  { name: 'added-cookie', applies: (one) => isHeader(one, 'set-cookie') },
  { name: 'changed-type', applies: isOtherType },
  { name: 'active-header', applies: (one) => one.kind === 'header' && one.was === undefined },
  { name: 'weakened-protection', applies: ({ kind }) => kind === 'header' },
  // A file that browsers keep for long outlives the proxy, and so does whatever was put into it.
  { name: 'longer-lifetime', applies: ({ kind }) => kind === 'lifetime' },
];

export function isHarmful(difference: Difference): boolean {
  return !HARMLESS.some(({ applies }) => applies(difference));
}

/** The differences that are harmless only because the judge may have made them. A tunnel can show whether it did. */
export function variationsIn(comparison: Comparison | undefined): Difference[] {
  return (comparison?.differences ?? []).filter(
    (one) => HARMLESS.find(({ applies }) => applies(one))?.applies === mayVaryByCaller,
  );
}

/** A difference that is harmless only because a failed request may look like it. It is tampering if it comes every time. */
export function standInOf(comparison: Comparison | undefined): Difference | undefined {
  return comparison?.differences?.find((one) => HARMLESS.find(({ applies }) => applies(one))?.applies === mayBeFailure);
}

export function isTampered({ differences }: Comparison): boolean {
  return differences?.some(isHarmful) ?? false;
}

/** The name of the rule by which a response is tampered with. */
export function tamperRuleOf({ differences }: Comparison): string | undefined {
  const harmful = differences?.find(isHarmful);
  return harmful && tamperRuleFor(harmful);
}

export function tamperRuleFor(difference: Difference): string | undefined {
  return TAMPERING.find(({ applies }) => applies(difference))?.name;
}

/** A gateway's error page may hold a script, and a body may be cut anywhere. */
function mayBeFailure(one: Difference): boolean {
  return one.kind === 'shortened' || (one.kind === 'status' && one.status >= 400);
}

/** A server that is not ours may answer each caller differently. */
function mayVaryByCaller(one: Difference): boolean {
  if (!one.thirdParty) return false;
  if (one.kind === 'field') return !one.active;
  return one.kind === 'header' && !isOtherType(one) && !NEVER_BY_CALLER.includes(one.name);
}

function isHeader(one: Difference, name: string): one is Extract<Difference, { kind: 'header' }> {
  return one.kind === 'header' && one.name === name;
}

function isOtherType(one: Difference): boolean {
  return isHeader(one, 'content-type') && one.was !== undefined && one.now !== undefined;
}
