// The one answer to "does this proxy give me away?", for `explain`, the panel and the report.
import type { Resolver, Result } from './result.js';

export const REVEAL_STATES = ['hidden', 'revealed', 'not tested'] as const;
export const REVEAL_TONES = { hidden: 'ok', revealed: 'dead', 'not tested': 'unknown' } as const;

export interface Revelation {
  topic: string;
  state: (typeof REVEAL_STATES)[number];
  why: string;
}

type Answer = readonly [state: Revelation['state'], why: string];

const TOPICS: Record<string, (result: Result) => Answer> = {
  address,
  headers,
  DNS: dns,
  IPv6: ipv6,
  WebRTC: webrtc,
  'time zone': timezone,
};
export const REVEAL_TOPICS = Object.keys(TOPICS);

export function revealsOf(result: Result): Revelation[] {
  return Object.entries(TOPICS).map(([topic, answer]) => {
    const [state, why] = result.protocols.length > 0 ? answer(result) : (['not tested', 'it did not work'] as const);
    return { topic, state, why };
  });
}

function untested(result: Result, test: string, otherwise: string): Answer {
  // A Result that is not `ok` has no list of causes.
  return ['not tested', result.untested?.[test] ?? (result.status === 'ok' ? otherwise : 'the check ended first')];
}

function address(result: Result): Answer {
  const { anonymity, leaks, exitIp } = result;
  if (anonymity === null) return untested(result, 'anonymity', 'no judge could show it');
  if (anonymity !== 'transparent') return ['hidden', `sites see ${exitIp ?? 'another address'}`];
  const places = { exit: 'as the exit', headers: 'in a header', ipv6: 'over IPv6' };
  return [
    'revealed',
    ['your own address reaches the judge', leaks?.map((leak) => places[leak]).join(' and ')].filter(Boolean).join(' '),
  ];
}

function headers(result: Result): Answer {
  const { anonymity, leaks } = result;
  if (anonymity === 'elite') return ['hidden', 'no header shows a proxy'];
  if (anonymity === 'anonymous') return ['revealed', 'a header shows that there is a proxy, but not your address'];
  if (leaks?.includes('headers')) return ['revealed', 'a header holds your address'];
  return untested(
    result,
    'anonymity',
    anonymity ? 'your address shows anyway: see the evidence' : 'no judge could show them',
  );
}

function dns(result: Result): Answer {
  if (!result.dns) {
    if (result.remoteDns === false) return ['revealed', 'it takes no names, so your own resolver looks them up'];
    return untested(result, 'dns', 'the check had no such test');
  }
  const { resolvers, ours, ownSubnet } = result.dns;
  const by = `names are looked up by ${resolvers.map(describeResolver).join(', ')}`;
  if (ownSubnet) return ['revealed', `${by}, and that subnet is yours`];
  if (ours === null) return ['not tested', `${by}, but our own look-up failed, so it may be yours`];
  if (ours) return ['revealed', `${by}, which you use too. That is no proof if it is a public resolver`];
  return ['hidden', `${by}, which you were not seen to use`];
}

function describeResolver({ ip, country, asn, subnet }: Resolver): string {
  const facts = [country, asn !== null && `AS${asn}`, subnet && `client subnet ${subnet}`].filter(Boolean).join(', ');
  return facts ? `${ip} (${facts})` : ip;
}

function ipv6(result: Result): Answer {
  const { exitIpv6, leaks } = result;
  if (leaks?.includes('ipv6')) return ['revealed', 'your own IPv6 address reaches the judge'];
  if (exitIpv6) return ['hidden', `sites see ${exitIpv6}`];
  return untested(result, 'ipv6', leaks ? 'no judge has an IPv6 address' : 'the check had no such test');
}

function webrtc(result: Result): Answer {
  if (!result.browser) return untested(result, 'browser', 'the browser stage did not run');
  if (result.browser.webrtcLeak === null) return untested(result, 'webrtc', 'no STUN server answered');
  if (result.browser.webrtcLeak) return ['revealed', 'it gives away an address that is not the exit'];
  return ['hidden', 'with UDP outside the proxy turned off, as your own browser must have it too'];
}

function timezone(result: Result): Answer {
  const { browser, timezone: zone } = result;
  if (!browser) return untested(result, 'browser', 'the browser stage did not run');
  if (zone === null) return ['not tested', "the exit's zone is not known"];
  if (browser.timezone !== zone) return ['revealed', `the page saw ${browser.timezone}, and the exit is in ${zone}`];
  return ['hidden', `with the browser set to the exit's zone, ${zone}, as yours must be too`];
}
