// Which control to ask for next.
import { REPLY } from '../../judge/request.js';
import { WEB_PORT } from '../../net/decoy.js';
import { addressesIn } from '../../proxy/addresses.js';
import { LIKE_AN_ADDRESS } from '../../proxy/address-spellings.js';
import { earliestControlMs, excuseFor, lacksJudgeControl, lacksOurSideControl } from '../controls.js';
import { hasSpoken, isAnswer, outcomeOf, type Outcome } from '../outcome.js';
import { PROOF } from '../proof.js';
import { openFailures, repliesIn } from '../queries.js';
import { isLeakTest, requestsIn, responseOf, type CheckRecord, type Observation } from '../record.js';
import { isCleared, mayBeOverload, refusalIn, refusalOf } from '../refusal.js';
import { provenIn } from '../failure-runs.js';
import type {
  HostControlStep,
  JudgeControlStep,
  OurSideControlStep,
  PlanInput,
  PortControlStep,
  Step,
} from './steps.js';

const MOSTLY = 0.75;
const SUSPECTS_JUDGE: Outcome[] = ['unreachable', 'limited', 'judge-error'];

/**
 * The next control that a verdict on this record would need. Our own side comes first, since a judge cannot be reached
 * without it.
 */
export function missingControl(record: CheckRecord): Step | null {
  const failures = openFailures(record);
  // Nothing but the proxy can reject a login.
  if (repliesIn(record).length === 0 && provenIn(record, PROOF.wrongLogin, failures)) return null;
  const atRisk = failures.find((failure) => lacksOurSideControl(record, failure));
  if (atRisk) return ourSideControl(atRisk);
  const doubtful = failures.find((failure) => lacksJudgeControl(record, failure));
  return doubtful ? judgeControl(record, doubtful) : ownAddressControl(record);
}

/** The host's control comes last, since it may take the check out of its slot, to run again alone. */
export function hostControl({ record, portHasServed }: PlanInput): HostControlStep | null {
  const refusal = refusalIn(record, portHasServed);
  return refusal && { kind: 'control-host', refusal };
}

/** A cache or a filter on our network may answer in the proxy's place: at the web's port, or from our own address. */
export function portControl({ record, port }: PlanInput): PortControlStep | null {
  const response = record.observations.find(
    (seen) => seen.scheme === 'http' && seen.route === 'forward' && responseOf(seen),
  );
  if (response?.client !== 'socket' || record.controls.some(({ of }) => of === 'port')) return null;
  const showsUs = repliesIn(record).some(
    (reply) => reply.route === 'forward' && record.ownAddresses.includes(responseOf(reply)?.exit ?? ''),
  );
  return port === WEB_PORT || showsUs ? { kind: 'control-port', showsUs } : null;
}

/** A control that cannot wait for the end of the round. */
export function urgentControl(record: CheckRecord): Step | null {
  const last = record.observations.at(-1);
  // A second missing route proves something only if our uplink was seen to work since the first.
  if (last && outcomeOf(last) === 'no-route' && lacksOurSideControl(record, last)) return ourSideControl(last);
  // A judge that is failing is set aside at once, and may be back by the end of the round.
  if (last && SUSPECTS_JUDGE.includes(outcomeOf(last)) && lacksJudgeControl(record, last))
    return judgeControl(record, last);
  return measurementControl(record);
}

/** Each failed measurement counts by itself, so it gets its controls at once. */
function measurementControl(record: CheckRecord): Step | null {
  const last = record.measurements?.at(-1);
  if (!last || isAnswer(last) || isLeakTest(last.asked) || excuseFor(record, last)) return null;
  if (lacksOurSideControl(record, last)) return ourSideControl(last);
  if (lacksJudgeControl(record, last)) return judgeControl(record, last);
  const mayBeOurLoad = mayBeOverload(last, true) && !isCleared(record, last);
  return mayBeOurLoad ? { kind: 'control-host', refusal: refusalOf([last]), asked: last.asked } : null;
}

/** One direct request serves all the failures at that judge that still lack one. */
export function judgeControl(record: CheckRecord, failure: Observation): JudgeControlStep {
  const { judge, asked } = failure;
  const others = record.observations.filter(
    (seen) => seen.judge === judge && seen.asked === asked && lacksJudgeControl(record, seen),
  );
  const sinceMs = Math.min(failure.startMs, ...others.map(({ startMs }) => startMs));
  const notBeforeMs = Math.max(...[failure, ...others].map(earliestControlMs));
  return { kind: 'control-judge', judge, asked, sinceMs, notBeforeMs };
}

function ourSideControl(failure: Observation): OurSideControlStep {
  const { startMs, endMs, silentMs = 0 } = failure;
  const outcome = outcomeOf(failure);
  // A list has many ports that never answered. Retrying them all whenever our process is busy would only add to its load.
  const onlyWaited = !hasSpoken(failure) && silentMs >= MOSTLY * (endMs - startMs);
  const isSilence = outcome === 'no-connection' || outcome === 'silent';
  const symptom = outcome === 'no-route' ? outcome : isSilence ? 'silence' : undefined;
  return { kind: 'control-our-side', startMs, endMs, onlyWaited, neverOpened: failure.reached === 'nothing', symptom };
}

/** An address that a proxy has added may be ours, if ours has changed since the judge last told us. */
function ownAddressControl(record: CheckRecord): JudgeControlStep | null {
  const { controls, ownAddresses } = record;
  const telling = requestsIn(record).find((seen) => {
    const values = Object.values(responseOf(seen)?.added ?? {});
    if (seen.client !== 'socket' || !values.some((value) => LIKE_AN_ADDRESS.test(value))) return false;
    return !values.flatMap(addressesIn).some((address) => ownAddresses.includes(address));
  });
  if (!telling || controls.some(({ judge, endMs }) => judge === telling.judge && endMs >= telling.endMs)) return null;
  return {
    kind: 'control-judge',
    judge: telling.judge,
    asked: REPLY,
    sinceMs: telling.endMs,
    notBeforeMs: telling.endMs,
  };
}
