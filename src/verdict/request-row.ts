// One request as a row of the timeline.
import { excuseFor } from '../probe/controls.js';
import { isAnswer, outcomeOf } from '../probe/outcome.js';
import { workingSchemes } from '../probe/queries.js';
import { isLeakTest, responseOf, type CheckRecord, type Observation } from '../probe/record.js';
import { tamperRuleOf } from '../probe/tampering.js';
import { describe } from './describe.js';

export interface RowText {
  /** Such as `http forward: reply from http://judge.example/`. */
  what: string;
  outcome: string;
  /** `ignored` is a request that says nothing about the proxy. */
  state: 'good' | 'failed' | 'ignored';
}

const ERRANDS: Partial<Record<string, string>> = {
  handshake: 'handshake with',
  udp: 'UDP to',
  socket: 'WebSocket to',
  dns: 'reply under a fresh name from',
  ipv6: 'reply over IPv6 from',
};

/** A `brief` row leaves out what differs from one sample to the next. */
export function requestRow(record: CheckRecord, seen: Observation, { brief = false } = {}): RowText {
  const { scheme, route, asked, judge, socksTarget, withoutLogin, reached, end } = seen;
  const how = [scheme, route, socksTarget && `by ${socksTarget}`, withoutLogin && 'without the login']
    .filter(Boolean)
    .join(' ');
  const response = responseOf(seen);
  const names =
    seen.client === 'socket' ? Object.keys(response?.added ?? {}).filter((name) => name !== 'connection') : [];
  const tamperRule = response && outcomeOf(seen) === 'changed' && tamperRuleOf(response);
  const excuse = excuseFor(record, seen);
  const working = workingSchemes(record);
  const isOtherProtocol = working.length > 0 && !working.includes(scheme);
  const remarks = [
    tamperRule && `tamper rule: ${tamperRule}`,
    !brief && response?.exit && `exit ${response.exit}`,
    !brief && names.length > 0 && `the judge also got ${names.join(', ')}`,
    response?.askers?.length && `looked up by ${response.askers.map(({ ip }) => ip).join(', ')}`,
    response?.loginIn && `the judge got our login in ${response.loginIn}`,
    excuse && 'not counted, since a control failed',
    isOtherProtocol && 'not counted, since another protocol works',
  ];
  const isIgnored =
    Boolean(excuse) || isOtherProtocol || (isLeakTest(asked) && !tamperRule) || outcomeOf(seen) === 'abandoned';
  // The judge had no part in a request that got no further than the proxy's port.
  const errand =
    reached === 'nothing' && end.kind !== 'not-sent'
      ? 'connection to the proxy'
      : `${ERRANDS[asked] ?? `${asked} from`} ${judge}`;
  const said = describe(seen, record);
  return {
    what: `${how}: ${errand}`,
    outcome: [isAnswer(seen) ? said : naming('the proxy', said), ...remarks].filter(Boolean).join('; '),
    state: isAnswer(seen) ? 'good' : isIgnored ? 'ignored' : 'failed',
  };
}

/** A cause in a Result calls its subject "it". A row names several parties, so it must say which one is meant. */
export function naming(party: string, text: string): string {
  return text
    .replace(/^(through )?it\b/, `$1${party}`)
    .replace(/^(its|the(?= port ))/, `${party}'s`)
    .replace(/^no complete answer/, `${party} gave no complete answer`)
    .replace(/^the TLS handshake/, `the TLS handshake ${party === 'the proxy' ? 'through' : 'with'} ${party}`);
}
