// Observations in words. "It" is the proxy.
import type { Difference } from '../judge/comparison.js';
import { REPLY } from '../judge/request.js';
import { quoted } from '../judge/text-diff.js';
import { describeFailure, seconds } from '../net/describe-failure.js';
import { outcomeOf } from '../probe/outcome.js';
import type { CheckRecord, Observation, Response } from '../probe/record.js';
import { isHarmful } from '../probe/tampering.js';

const PART_NAMES: Partial<Record<string, string>> = {
  [REPLY]: 'reply',
  page: 'HTML page',
  html: 'HTML page',
  style: 'style sheet',
  missing: '404 page',
  sample: 'reply',
  dns: 'reply',
  ipv6: 'reply',
  speed: 'speed download',
};
const ROUND_TRIPS: Partial<Record<string, string>> = {
  handshake: 'the handshake got through, and the certificate verifies',
  udp: 'the answer of the STUN server came back',
  socket: 'the WebSocket echoed our message',
};
export const NOT_ASKED = 'the check ended first';
const MOST_CHANGES = 6;
const SPOKEN_LOGINS = /^(basic|digest)$/i;

export function partName(asked: string): string {
  return Object.hasOwn(PART_NAMES, asked) ? (PART_NAMES[asked] ?? asked) : asked;
}

export function describe(observation: Observation, { hasLogin }: Pick<CheckRecord, 'hasLogin'>): string {
  const { end, reached, asked } = observation;
  const outcome = outcomeOf(observation);
  if ('match' in end) return describeResponse(observation, end, hasLogin);
  if (end.kind === 'round-trip') return ROUND_TRIPS[asked] ?? 'it got through';
  if (end.kind === 'no-datagram')
    return 'it granted a UDP relay, but no answer of the STUN server came back through it';
  if (end.kind === 'not-sent') return end.cause;
  if (outcome === 'login' && !hasLogin) return 'it asks for a login, and the list gives none';
  if (end.kind === 'deadline' && reached === 'nothing') return `the port did not open within ${seconds(end.afterMs)}`;
  if (end.kind === 'other-protocol' && outcome === 'unreachable')
    return 'it opened a tunnel, and then did not pass on TLS';
  const owner = asked === 'handshake' ? observation.judge : 'the judge';
  if (end.kind !== 'bad-certificate') return describeFailure(end).replace('the judge', () => owner);
  return outcome === 'proxy-tls'
    ? `${describeFailure(end)}, so the login was not sent`
    : `through it, the certificate of ${owner} does not verify (${end.error})`;
}

function describeResponse(observation: Observation, response: Response, hasLogin: boolean): string {
  const { kind, status, match, words, differences = [], loginSchemes, meaning } = response;
  const changes = differences.filter(isHarmful).slice(0, MOST_CHANGES).map(describeDifference);
  const part = partName(observation.asked);
  const said = `HTTP ${status}${words ? ` ${words}` : ''}`;
  const outcome = outcomeOf(observation);
  if (status === 0) return 'it refused CONNECT';
  if (match === 'compared' && changes.length === 0) return `the ${part} arrived unchanged`;
  if (match === 'uncompared') return `the ${part} arrived`;
  if (match === 'cut' && observation.asked === REPLY && differences.length > 0)
    return `it answered with an empty page (${said})`;
  if (match === 'cut') return `it passed on only the start of the ${part}`;
  if (outcome === 'judge-error')
    return match === 'compared'
      ? `the judge's ${part} over TLS was not the one that it gives us`
      : `the judge answered this proxy with ${said}`;
  if (outcome === 'changed') return `it changed the judge's ${part}: ${changes.join('; ')}`;
  if (match === 'foreign') return `it served something else in place of the judge's ${part}: ${said}`;
  if (meaning === 'allow-list') return `our address is not on its allow-list (${said})`;
  if (outcome !== 'login' || !loginSchemes)
    return `it answered ${kind === 'response' ? 'GET' : 'CONNECT'} with ${said}`;

  if (loginSchemes.length > 0 && !loginSchemes.some((scheme) => SPOKEN_LOGINS.test(scheme)))
    return `it asks for ${loginSchemes.join(' or ')} authentication, which proxybus does not speak (${said})`;
  return hasLogin ? `it rejected the login (${said})` : `it asks for a login, and the list gives none (${said})`;
}

export function describeDifference(one: Difference): string {
  if (one.kind === 'status') return `replaced it with HTTP ${one.status}: ${one.text}`;
  if (one.kind === 'field') return `${one.change} the field ${quoted(one.name)}`;
  if ('text' in one) return one.text;
  const shown = (value = '') => quoted(`${one.name}: ${value}`);
  if (one.kind === 'header' && one.was === undefined) return `added the header ${shown(one.now)}`;
  if (one.kind === 'header' && one.now === undefined) return `removed the header ${shown(one.was)}`;
  return `changed the header ${shown(one.was)} to ${shown(one.now)}`;
}
