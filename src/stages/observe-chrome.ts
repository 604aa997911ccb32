// Takes one proxy through Chrome's visits, in its turn at its host, and records what each request showed.
import type { BrowserDriver, Visit } from '../browser/driver.js';
import { PermanentError, type StageContext } from '../bus/stage.js';
import type { Endpoint } from '../common/endpoint.js';
import type { ReadyJudge } from '../judge/judge-pool.js';
import { acceptsWebSocket } from '../judge/websocket.js';
import type { Guest } from '../pacing/hosts.js';
import { nextVisit } from '../probe/plan/visits.js';
import type { CheckRecord } from '../probe/record.js';
import { Recorder } from '../probe/recorder.js';
import { usableProxy, type Result } from '../result/result.js';
import { pageAt, recordVisit } from './chrome-pages.js';
import { dialable, type CheckContext } from './context.js';
import { recheckIfOverloaded } from './overload.js';
import { Rounds, type RoundEnd } from './rounds.js';

export interface ChromeOptions extends CheckContext {
  driver: BrowserDriver;
  /** Without it, the one that our own judge announces. */
  stun?: Endpoint;
}

/** One proxy's check in Chrome. */
interface ChromeCheck extends ChromeOptions {
  result: Result;
  proxy: Visit['proxy'];
  addresses: string[];
  recorder: Recorder;
  guest: Guest;
  signal: AbortSignal;
}

/** The function that is returned gives null if the job should be handed back for now. */
export function chromeObserver(
  options: ChromeOptions,
): (result: Result, job: StageContext) => Promise<CheckRecord | null> {
  const { pool, monitor, hosts, timeoutMs } = options;
  const rounds = new Rounds(pool);

  return async (result, job) => {
    const { scheme, ...proxy } = usableProxy(result);
    const addresses = await dialable(result.host, options, job);
    const recorder = new Recorder(result, timeoutMs, options);
    const { record } = recorder;
    if (!Array.isArray(addresses)) return { ...record, undialled: addresses };
    if (!scheme) throw new PermanentError('its protocol is not known: send it through the curl stage first');

    return hosts.visit({ address: addresses[0] ?? '', port: result.port, hasPassed: true }, async (guest) => {
      const check = { ...options, result, proxy: { ...proxy, scheme }, addresses, recorder, guest, signal: job.signal };
      // The job keeps its Chrome while it waits. Otherwise jobs would hold the host's turns while they wait for a Chrome.
      const withoutSteppingAside = (wait: Promise<void>) => wait;
      const round = async () => {
        const end = await guest.turn(withoutSteppingAside, () => monitor.during(() => runVisits(check)));
        return recheckIfOverloaded(end, guest, recorder);
      };
      return (await rounds.run(job, record, round)) ? record : null;
    });
  };
}

/** One round of the plan. */
async function runVisits(check: ChromeCheck): Promise<RoundEnd> {
  const { pool, result, addresses, recorder, signal } = check;
  const round = { startMs: recorder.ms(), visits: [] as string[][] };
  const turn = Math.random();
  for (;;) {
    signal.throwIfAborted();
    const step = nextVisit(recorder.record, recorder.judges(turn), result, round);
    if (step.kind === 'done' || step.kind === 'postpone') return step.kind;
    if (step.kind === 'visit') {
      const judges = step.judges.map((name) => pool.named(name));
      await visit(check, judges, addresses[round.visits.length % addresses.length] ?? result.host);
      round.visits.push(step.judges);
    } else {
      await recorder.control(step, false);
    }
  }
}

async function visit(check: ChromeCheck, judges: ReadyJudge[], address: string): Promise<void> {
  const { driver, result, proxy, recorder, timeoutMs, signal } = check;
  const { record } = recorder;
  const socketJudge = record.page?.websocket ? undefined : judges.findLast(({ baseline }) => baseline.ours);
  const pages = judges.map((judge) => pageAt(judge, judge === socketJudge));
  const planned: Visit = {
    proxy,
    address,
    timezone: result.timezone,
    stun: check.stun ?? announcedStun(judges),
    timeoutMs,
    socksTarget: proxy.scheme === 'socks4' || result.remoteDns === false ? 'address' : 'name',
    pages: pages.map(({ plan }) => plan),
  };
  recordVisit(await driver.visit(planned, signal), planned, pages, recorder);
  if (socketJudge && record.page?.websocket === false && (await isSocketExcused(check, socketJudge)))
    record.page.websocket = null;
}

function announcedStun(judges: ReadyJudge[]): Endpoint | null {
  for (const { baseline, target } of judges) {
    if (baseline.ours?.stunPort) return { host: target.address, port: baseline.ours.stunPort };
  }
  return null;
}

/** A WebSocket that failed costs points only if the gateway had room, our side was sound and the judge accepts one. */
async function isSocketExcused(check: ChromeCheck, judge: ReadyJudge): Promise<boolean> {
  const { network, recorder, guest, timeoutMs, signal } = check;
  const { record } = recorder;
  if (guest.isCrowded) return true;

  // The WebSocket followed the last request to its judge.
  const startMs = (record.observations.findLast((seen) => seen.judge === judge.name)?.endMs ?? 0) + 1;
  const endMs = recorder.ms();
  const ourSide = await recorder.control({ kind: 'control-our-side', startMs, endMs, onlyWaited: false }, false);
  if (ourSide.cause !== null) return true;

  const direct = { network, addresses: [judge.target.address], timeoutMs, signal };
  const accepts = await acceptsWebSocket(judge.request('socket'), direct);
  const cause = accepts ? null : 'it does not accept a WebSocket from us either';
  record.controls.push({
    of: 'judge',
    judge: judge.name,
    asked: 'socket',
    startMs: endMs,
    endMs: recorder.ms(),
    cause,
  });
  return !accepts;
}
