// Observations in words. "It" is the proxy.
import { REPLY } from '../judge/request.js';
import { describeFailure, seconds } from '../net/describe.js';
import { outcomeOf } from '../probe/outcome.js';
import type { CheckRecord, Observation, Response } from '../probe/record.js';

const PART_NAMES: Partial<Record<string, string>> = {
  [REPLY]: 'reply',
  page: 'HTML page',
  html: 'HTML page',
  style: 'style sheet',
  missing: '404 page',
  speed: 'speed download',
};
const SPOKEN_LOGINS = /^(basic|digest)$/i;

export function partName(asked: string): string {
  return Object.hasOwn(PART_NAMES, asked) ? (PART_NAMES[asked] ?? asked) : asked;
}

export function describe(observation: Observation, { hasLogin }: Pick<CheckRecord, 'hasLogin'>): string {
  const { end, reached, asked } = observation;
  const outcome = outcomeOf(observation);
  if ('match' in end) return describeResponse(observation, end, hasLogin);
  if (outcome === 'login' && !hasLogin) return 'it asks for a login, and the list gives none';
  if (end.kind === 'deadline' && reached === 'nothing') return `the port did not open within ${seconds(end.afterMs)}`;
  if (end.kind === 'other-protocol' && outcome === 'unreachable')
    return 'it opened a tunnel, and then did not pass on TLS';
  if (end.kind !== 'bad-certificate') return describeFailure(end);
  const owner = asked === 'handshake' ? observation.judge : 'the judge';
  return outcome === 'proxy-tls'
    ? `${describeFailure(end)}, so the login was not sent`
    : `through it, the certificate of ${owner} does not verify (${end.error})`;
}

function describeResponse(observation: Observation, response: Response, hasLogin: boolean): string {
  const { kind, status, match, words, changes = [], loginSchemes } = response;
  const part = partName(observation.asked);
  const said = `HTTP ${status}${words ? ` ${words}` : ''}`;
  const outcome = outcomeOf(observation);
  if (status === 0) return 'it refused CONNECT';
  if (match === 'same') return `the ${part} arrived unchanged`;
  if (match === 'uncompared') return `the ${part} arrived`;
  if (match === 'cut') return `it passed on only the start of the ${part}`;
  if (outcome === 'judge-error')
    return match === 'changed'
      ? `the judge's ${part} over TLS was not the one that it gives us`
      : `the judge answered this proxy with ${said}`;
  if (match === 'changed') return `it changed the judge's ${part}: ${changes.join('; ')}`;
  if (outcome === 'foreign') return `it served something else in place of the judge's ${part}: ${said}`;
  if (outcome !== 'login' || !loginSchemes)
    return `it answered ${kind === 'response' ? 'GET' : 'CONNECT'} with ${said}`;

  if (loginSchemes.length > 0 && !loginSchemes.some((scheme) => SPOKEN_LOGINS.test(scheme)))
    return `it asks for ${loginSchemes.join(' or ')} authentication, which proxybus does not speak (${said})`;
  return hasLogin ? `it rejected the login (${said})` : `it asks for a login, and the list gives none (${said})`;
}
