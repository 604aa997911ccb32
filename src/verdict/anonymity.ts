import { isIPv6 } from 'node:net';
import { clip } from '../common/text.js';
import { isSocks, requestsIn, responseOf, type CheckRecord, type Observation } from '../probe/record.js';
import type { Anonymity, Leak } from '../result/result.js';
import { having, type Case } from './case.js';
import { holdsAddress } from '../proxy/address-spellings.js';

export interface Exposure {
  /** Null if no judge could show it. */
  anonymity: Anonymity | null;
  evidence: string[];
  /** Where our own address showed. */
  leaks: Leak[];
}

/** Clients send these too, so one that was added shows no proxy. */
const ORDINARY =
  /^(accept(-\w+)?|cache-control|pragma|connection|keep-alive|content-(length|type)|te|dnt|user-agent|cookie)$/;
const FROM_CHROME = /^(sec-.*|referer|origin|priority|upgrade-insecure-requests)$/;
const OF_THE_TARGET = /host|server|\b(referer|origin|ur[li])\b/;
const OF_THE_CALLER = /client|remote|peer/;
const MOST_LINES = 12;

/** What the proxy reveals. One leak is enough, whichever request showed it. */
export function exposureOf(facts: Case): Exposure {
  const { record } = facts;
  const revealing = new Map<string, string>();
  const telling = new Map<string, string>();
  const leaks = new Set<Leak>();
  for (const seen of having(requestsIn(record), 'answer')) {
    const { exit, added = {}, altered = {} } = responseOf(seen) ?? {};
    if (exit && record.ownAddresses.includes(exit)) {
      leaks.add(isIPv6(exit) ? 'ipv6' : 'exit');
      if (!revealing.has('')) revealing.set('', `the exit address ${exit} is our own`);
    }
    for (const [name, value] of Object.entries({ ...altered, ...added })) {
      if (revealing.has(name)) continue;
      const line = `${clip(name, 60)}: ${clip(value, 120)}`;
      const shown = ownAddressIn(record, seen, name, value);
      if (shown) {
        revealing.set(name, line);
        leaks.add('headers');
        if (isIPv6(shown)) leaks.add('ipv6');
      } else if (
        name in added &&
        !telling.has(name) &&
        !ORDINARY.test(name) &&
        !(seen.client === 'chrome' && FROM_CHROME.test(name))
      )
        telling.set(name, line);
    }
  }

  const evidence = [...new Map([...revealing, ...telling, ...revealing]).values()].slice(0, MOST_LINES);
  if (revealing.size > 0) return { anonymity: 'transparent', evidence, leaks: [...leaks] };
  if (telling.size > 0) return { anonymity: 'anonymous', evidence, leaks: [] };
  return { anonymity: facts.replies.some((reply) => provesElite(facts, reply)) ? 'elite' : null, evidence, leaks: [] };
}

function ownAddressIn(
  { ownAddresses }: CheckRecord,
  seen: Observation,
  name: string,
  value: string,
): string | undefined {
  // The judge may share our address, and naming the judge reveals nothing.
  const judgeHost = /\/\/([^/]*)/.exec(seen.judge)?.[1] ?? '';
  if (seen.asked === 'ipv6' && OF_THE_TARGET.test(name) && !OF_THE_CALLER.test(name)) return undefined;
  const namesJudge = OF_THE_TARGET.test(name) && !OF_THE_CALLER.test(name) && value === judgeHost.replace(/:\d+$/, '');
  const aboutCaller = `${name} ${namesJudge ? '' : withoutHost(value, judgeHost)}`;
  return ownAddresses.find((address) => address !== responseOf(seen)?.exit && holdsAddress(aboutCaller, address));
}

/** A tunnel hides an HTTP proxy's headers, so it proves `elite` only if the proxy does not forward plain HTTP at all. */
function provesElite({ record, replies, counted }: Case, { scheme, route, judge }: Observation): boolean {
  if (record.judges[judge]?.headers !== 'all') return false;
  if (isSocks(scheme)) return !replies.some((reply) => reply.route === 'forward');
  const refusesToForward =
    !replies.some((reply) => reply.route === 'forward') &&
    having(counted, 'denied', 'unsupported', 'dropped').some((failure) => failure.route === 'forward');
  return route === 'forward' || (route === 'tunnel' && refusesToForward);
}

function withoutHost(value: string, host: string): string {
  if (value === host && /:\d+$/.test(host)) return '';
  return value.replaceAll(`host=${host}`, '').replaceAll(`host="${host}"`, '').replaceAll(`//${host}`, '');
}
