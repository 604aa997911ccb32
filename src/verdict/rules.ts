// Every rule behind a `reason`, in order. The first that applies decides, and a proxy that meets none is `ok`.
// docs/verdicts.md has the same list.
import { describeCertificate } from '../net/describe-failure.js';
import { describeBarred } from '../net/network.js';
import { SOCKS5_REPLY } from '../net/socks.js';
import { excuseFor } from '../probe/controls.js';
import { hasSpoken, outcomeOf } from '../probe/outcome.js';
import type { PROOF } from '../probe/proof.js';
import { responseOf, type Observation } from '../probe/record.js';
import { standInOf } from '../probe/tampering.js';
import type { Reason, Untested } from '../result/result.js';
import { having, type Case } from './case.js';
import { describe, describeDifference, partName } from './describe.js';
import * as pattern from './patterns.js';

export interface Finding {
  reason: Reason;
  detail: string;
  evidence?: string[];
  untested?: Untested;
}

export interface Rule {
  name: string;
  /** It rests on questions that come after the first answer, so a heartbeat cannot show it. */
  needsFullCheck?: true;
  apply: (facts: Case) => Finding | undefined;
}

const TRY_IPV6 = '; if its exits have IPv6 alone, name a judge that has an IPv6 address';

/** These apply whether or not a reply came through. */
const ON_ANY_PROXY: Rule[] = [
  {
    name: 'not-dialled',
    apply: ({ record: { undialled } }) => {
      if (!undialled) return undefined;
      if (undialled === 'judge-itself') return { reason: 'not-a-proxy', detail: 'it is the judge itself' };
      return { reason: undialled.address === null ? 'dns' : 'private', detail: describeBarred(undialled) };
    },
  },
  {
    name: 'port-intercepted',
    apply: ({ record: { controls } }) => {
      const detail = controls.find(({ of }) => of === 'port')?.cause;
      return detail ? { reason: 'local', detail, untested: { content: detail, anonymity: detail } } : undefined;
    },
  },
  { name: 'changed-content', apply: (facts) => unsafe('tampered', facts, having(facts.counted, 'changed')[0]) },
  {
    name: 'forged-certificate',
    apply: (facts) => unsafe('tls-intercepted', facts, having(facts.counted, 'forged-certificate')[0]),
  },
  {
    name: 'forged-handshake',
    apply: (facts) => unsafe('tls-intercepted', facts, pattern.forgedHandshake(facts, facts.counted)),
  },
  { name: 'swapped-page', apply: (facts) => unsafe('tampered', facts, pattern.swappedPage(facts, facts.counted)) },
  {
    name: 'changed-outside-tunnel',
    needsFullCheck: true,
    apply: (facts) => {
      const change = pattern.changeOutsideTunnel(facts);
      return change && tampered(`it changed the judge's reply: ${describeDifference(change)}`);
    },
  },
  {
    name: 'replaced-every-time',
    apply: (facts) => {
      const file = pattern.replacedFile(facts);
      return file && tampered(`it changed the judge's ${partName(file.asked)}: ${describeDifference(file.standIn)}`);
    },
  },
  {
    name: 'echo-server',
    needsFullCheck: true,
    apply: (facts) =>
      pattern.isEchoServer(facts)
        ? { reason: 'not-a-proxy', detail: 'it is a web server that echoes requests, and passes none on' }
        : undefined,
  },
  {
    name: 'leaked-login',
    apply: (facts) => {
      const leak = pattern.narrowForwarder(facts) === 'edge' ? undefined : pattern.leakedLogin(facts);
      return leak && tampered(`it hands your login on to every site, in the header ${responseOf(leak)?.loginIn ?? ''}`);
    },
  },
  {
    // The proxy may be unsafe, so it is reported as neither `ok` nor `dead`.
    name: 'excused-change',
    apply: (facts) => {
      const { failures, replies } = facts;
      const change =
        having(failures, 'changed', 'forged-certificate')[0] ??
        pattern.forgedHandshake(facts, failures) ??
        pattern.swappedPage(facts, failures);
      const wouldPass = replies.length > 0 && !pattern.brokenPart(facts) && !pattern.narrowForwarder(facts);
      return change && !wouldPass ? excused(facts, change) : undefined;
    },
  },
  {
    name: 'broken-part',
    apply: (facts) => {
      const failure = pattern.brokenPart(facts);
      if (!failure) return undefined;
      const detail = `small replies pass, but the judge's ${partName(failure.asked)} never arrived: ${describe(failure, facts.record)}`;
      return { reason: outcomeOf(failure) === 'silent' ? 'timeout' : 'reset', detail };
    },
  },
  {
    name: 'cdn-edge',
    needsFullCheck: true,
    apply: (facts) => {
      const kind = pattern.narrowForwarder(facts);
      const habit = `it passes on requests for ${facts.replies[0]?.judge ?? ''} and refuses the rest`;
      if (kind === 'edge')
        return { reason: 'not-a-proxy', detail: `${habit}: it is a server of that judge's host or CDN` };
      return kind && { reason: 'judge', detail: `${habit}, so it may be a server of that judge's host` };
    },
  },
];

/** These apply only if no reply came through. Of several failures, the most telling is reported. */
const WITHOUT_A_REPLY: Rule[] = [
  {
    name: 'given-up',
    apply: ({ record: { halted } }) =>
      halted && { reason: halted.by === 'judge' ? 'judge' : 'local', detail: halted.cause },
  },
  { name: 'cannot-dial', apply: (facts) => found('local', facts, having(facts.failures, 'cannot-dial')[0]) },
  { name: 'login', apply: (facts) => found('auth', facts, pattern.rejectedLogin(facts)) },
  {
    name: 'plain-behind-https',
    apply: (facts) =>
      pattern.plainBehindHttps(facts)
        ? {
            reason: 'tls',
            detail: 'it speaks plain HTTP and not TLS, so the login was not sent: write http:// in place of https://',
          }
        : undefined,
  },
  { name: 'judge-refused', apply: (facts) => found('judge', facts, pattern.judgeRefusal(facts)) },
  {
    name: 'excused-failure',
    apply: (facts) => {
      const failure = pattern.unconfirmedFailure(facts);
      return failure && excused(facts, failure);
    },
  },
  {
    // A proxy may carry only one kind of request, and that may be the kind that could not be tried.
    name: 'judge-missing',
    apply: ({ record: { absentJudge }, failures }) =>
      absentJudge && failures.some(hasSpoken) && having(failures, 'foreign').length === 0
        ? { reason: 'judge', detail: `no ${absentJudge}:// judge was working` }
        : undefined,
  },
  failing('web-page', 'not-a-proxy', ['foreign']),
  failing('denied', 'denied', ['denied', 'limited', 'login']),
  {
    name: 'judge-unreachable',
    apply: (facts) => {
      const [failure] = having(facts.counted, 'unreachable');
      if (!failure) return undefined;
      const hint = having(facts.failures, 'unreachable').some(({ judge }) => judge.includes('//[')) ? '' : TRY_IPV6;
      return { reason: hasRunOutOfTime(failure) ? 'timeout' : 'reset', detail: describe(failure, facts.record) + hint };
    },
  },
  failing('web-server', 'not-a-proxy', ['unsupported']),
  failing('empty-page', 'not-a-proxy', ['cut'], (failure) => standInOf(responseOf(failure)) !== undefined),
  failing('bad-proxy-certificate', 'tls', ['proxy-tls'], ({ end }) => end.kind === 'bad-certificate'),
  failing('stalled', 'timeout', ['silent'], hasSpoken),
  failing('broke-off', 'reset', ['dropped', 'cut', 'forged-handshake'], hasSpoken),
  failing('other-protocol', 'not-a-proxy', ['other-protocol']),
  failing('silent', 'timeout', ['silent']),
  failing('hung-up', 'reset', ['dropped', 'cut']),
  failing('no-tls', 'tls', ['proxy-tls']),
  failing('no-connection', 'timeout', ['no-connection']),
  failing('closed-port', 'refused', ['closed-port', 'no-route']),
  {
    name: 'nothing-proven',
    apply: () => ({ reason: 'judge', detail: 'no judge was working for long enough to tell' }),
  },
];

export const RULES: readonly Rule[] = [
  ...ON_ANY_PROXY,
  ...WITHOUT_A_REPLY.map(({ name, apply }) => ({
    name,
    apply: (facts: Case) => (facts.replies.length > 0 ? undefined : apply(facts)),
  })),
];

function failing(
  name: string,
  reason: Reason,
  outcomes: (typeof PROOF.dead.provenBy)[number][],
  holds: (failure: Observation) => boolean = () => true,
): Rule {
  // Of requests that overlapped, the first has had the most time.
  const firstOf = (failures: Observation[]) => failures.filter(holds).sort((a, b) => a.startMs - b.startMs)[0];
  return { name, apply: (facts) => found(reason, facts, firstOf(having(facts.counted, ...outcomes))) };
}

function found(reason: Reason, { record }: Case, failure: Observation | undefined): Finding | undefined {
  return failure && { reason, detail: describe(failure, record) };
}

function tampered(detail: string): Finding {
  return { reason: 'tampered', detail, evidence: [detail] };
}

function unsafe(reason: Reason, { record }: Case, failure: Observation | undefined): Finding | undefined {
  if (!failure) return undefined;
  const { end } = failure;
  const detail =
    end.kind === 'tls-error'
      ? `something other than the judge answers TLS in its tunnel: ${describe(failure, record)}`
      : describe(failure, record);
  return {
    reason,
    detail,
    evidence: [[detail, ...(end.kind === 'bad-certificate' ? describeCertificate(end) : [])].join('; ')],
  };
}

function excused({ record }: Case, failure: Observation): Finding {
  const { of, cause } = excuseFor(record, failure) ?? { of: 'judge', cause: 'it could not be asked' };
  const trouble = of === 'judge' ? `the judge ${failure.judge} was not working: ${cause ?? ''}` : (cause ?? '');
  return { reason: of === 'judge' ? 'judge' : 'local', detail: `the check failed while ${trouble}` };
}

function hasRunOutOfTime(failure: Observation): boolean {
  const { end } = failure;
  if (end.kind === 'socks') return end.code === SOCKS5_REPLY.ttlExpired;
  const { status = 0, meaning } = responseOf(failure) ?? {};
  return meaning === 'timeout' || status === 408 || status === 504;
}
