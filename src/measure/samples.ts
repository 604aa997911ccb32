import { pause } from '../common/async.js';
import { count } from '../common/text.js';
import { REPLY } from '../judge/request.js';
import { excuseFor } from '../probe/controls.js';
import { isAnswer, outcomeOf } from '../probe/outcome.js';
import { responseOf, type CheckRecord, type Observation } from '../probe/record.js';
import type { Samples } from '../result/result.js';
import { exposureOf } from '../verdict/anonymity.js';
import { caseOf } from '../verdict/case.js';
import { countExits, exitsOf } from '../verdict/exits.js';
import { ownTimeOf } from '../verdict/latency.js';
import { recordWithControls, type Subject } from './subject.js';

/** Sampling stops when this many tries in a row have said nothing about the proxy. */
const MOST_VOID_TRIES = 8;
const VOID_PAUSE_MS = 250;

/** Asks for the judge's reply on `amount` new connections, one after another. A judge's failure, or ours, is no sample. */
export async function sample(subject: Subject, amount: number): Promise<void> {
  const { recorder, signal, measured } = subject;
  const { record } = recorder;
  const samples: Observation[] = [];
  for (let voidTries = 0; samples.length < amount && voidTries < MOST_VOID_TRIES;) {
    const { seen, isVoid } = await takeSample(subject, samples.length + voidTries);
    if (!isVoid && outcomeOf(seen) === 'changed') return;
    voidTries = isVoid ? voidTries + 1 : 0;
    if (!isVoid) samples.push(seen);
    else await pause(Math.min(record.timeoutMs, responseOf(seen)?.retryAfterMs ?? VOID_PAUSE_MS * voidTries), signal);
  }
  if (samples.length > 0) measured.samples = summarise(record, samples);
  if (samples.length < amount)
    measured.notes.push(
      `${count(amount - samples.length, 'sample')} could not be taken: a judge or our own side kept failing`,
    );
}

async function takeSample(
  { client, recorder, pool, replies, isCrowded }: Subject,
  turn: number,
): Promise<{ seen: Observation; isVoid: boolean }> {
  const { record } = recorder;
  const [{ scheme, route, socksTarget }] = replies;
  const judges = [...new Set(replies.filter((reply) => reply.route === route).map(({ judge }) => judge))];
  const working = judges.filter((name) => !pool.named(name).outage);
  const judge = working[turn % working.length] ?? replies[0].judge;
  const exchange = await client.start({
    scheme,
    route,
    judge,
    asked: REPLY,
    socksTarget,
    mayReuse: false,
    timeoutMs: record.timeoutMs,
  });
  const seen = await exchange.observation;

  const [exposed, controls] = [exposureOf(caseOf(record)).anonymity, record.controls.length];
  await recordWithControls(recorder, seen);
  const outcome = outcomeOf(seen);
  const isJudges = outcome === 'judge-error' || outcome === 'limited';
  const isVoid =
    !isAnswer(seen) &&
    (isJudges || excuseFor(record, seen) !== undefined || (isCrowded() && responseOf(seen)?.match === 'error'));
  // Every observation counts, but only those that change the verdict are worth their room.
  const isNews =
    outcome === 'changed' || outcome === 'forged-certificate' || exposureOf(caseOf(record)).anonymity !== exposed;
  if (!isNews) {
    record.observations.pop();
    record.controls.length = controls;
  }
  return { seen, isVoid };
}

function summarise(record: CheckRecord, samples: Observation[]): Samples {
  const answers = samples.filter(isAnswer);
  const times = answers.map((answer) => ownTimeOf(record, answer));
  const sorted = times.toSorted((a, b) => a - b);
  const percentile = (share: number) => sorted[Math.ceil(share * sorted.length) - 1] ?? null;
  const steps = times.slice(1).map((time, at) => Math.abs(time - (times[at] ?? time)));
  return {
    tried: samples.length,
    succeeded: answers.length,
    medianMs: percentile(0.5),
    p95Ms: percentile(0.95),
    // The mean difference between one sample and the next.
    jitterMs:
      times.length > 0 ? Math.round(steps.reduce((sum, step) => sum + step, 0) / Math.max(1, steps.length)) : null,
    exits: countExits(exitsOf(record, answers)),
  };
}
