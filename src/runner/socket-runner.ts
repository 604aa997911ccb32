import type { StageContext } from '../bus/stage.js';
import { UsageError } from '../common/errors.js';
import { Semaphore } from '../common/semaphore.js';
import { Pulse } from '../pacing/pulse.js';
import { StartGate } from '../pacing/start-gate.js';
import type { Window } from '../pacing/window.js';
import { SocketClient } from '../probe/clients/socket-client.js';
import { Clock } from '../probe/clock.js';
import { runCheck } from '../probe/loop.js';
import { SOCKET_QUESTIONS } from '../probe/plan/examination.js';
import { schemesToTry } from '../probe/plan/first-answer.js';
import { newRecord, type CheckRecord, type Wanted } from '../probe/record.js';
import type { Proxy } from '../proxy/proxy.js';
import { heartbeatIn } from '../result/heartbeat.js';
import { CheckSchedule } from './check-schedule.js';
import type { RunnerContext } from './runner-context.js';
import { dialable } from './dialable.js';

export interface SocketRunnerOptions extends RunnerContext, Pick<Wanted, 'samples' | 'speed'> {
  window: Window;
}

/** Gives null if the job should be handed back for now. */
export type SocketRunner = (proxy: Proxy, job: StageContext) => Promise<CheckRecord | null>;

const MAX_OWN_TIMEOUT_SECONDS = 3600;
/** More downloads at once would slow each other down, on our line or the judge's. */
const DOWNLOADS_AT_ONCE = 2;

/** Runs the curl stage's checks. Call it after the judges' preflight. Throws a UsageError for what can never be measured. */
export async function socketRunner(options: SocketRunnerOptions): Promise<SocketRunner> {
  const { controlTargets, hosts, window } = options;
  const wanted = await wantedBy(options);
  const pace = { controlTargets, window, gate: new StartGate(), running: 0, finished: 0 };
  const shared = { downloads: new Semaphore(DOWNLOADS_AT_ONCE), pulse: new Pulse() };

  return async (proxy, job) => {
    const { host, port, user, pass } = proxy;
    const { signal } = job;
    const addresses = await dialable(host, controlTargets, job);
    const timeoutMs = timeoutOf(job) ?? options.timeoutMs;
    const heartbeat = heartbeatIn(job.envelope.payload);
    const hasLogin = user !== null || pass !== null;
    const record = heartbeat
      ? { ...newRecord(timeoutMs, hasLogin), heartbeat }
      : newRecord(timeoutMs, hasLogin, wanted);
    if (!Array.isArray(addresses)) return { ...record, undialled: addresses };
    if (controlTargets.pool.judges.some(({ target }) => target.port === port && addresses.includes(target.address)))
      return { ...record, undialled: 'judge-itself' };

    const [address = ''] = addresses;
    const clock = new Clock();
    return hosts.during({ address, port }, (atHost) =>
      runCheck({
        record,
        proxy: { host: address, port },
        ...schemesToTry(proxy, heartbeat?.protocol),
        questions: SOCKET_QUESTIONS,
        client: new SocketClient({ proxy, addresses, controlTargets, timeoutMs, clock, signal }, shared),
        schedule: new CheckSchedule(pace, atHost, job),
        controlTargets,
        clock,
        signal,
      }),
    );
  };
}

async function wantedBy({ samples, speed, controlTargets }: SocketRunnerOptions): Promise<Wanted | undefined> {
  const { pool, reachHosts } = controlTargets;
  if (speed && pool.available && !pool.judges.some(({ baseline }) => baseline?.ours?.speed))
    throw new UsageError(
      '--speed needs a judge of ours that offers the download: host one with `proxybus judge`, and name it with --judge',
    );
  for (const host of reachHosts) {
    const place = await host.locate();
    if ('cause' in place && place.isGuarded) throw new UsageError(`cannot use --reach ${host.name}: ${place.cause}`);
  }
  const reach = reachHosts.length > 0 ? [...new Set(reachHosts.map(({ name }) => name))] : undefined;
  return (samples ?? speed ?? reach) ? { samples, speed, reach } : undefined;
}

/** An envelope may bring a deadline of its own, in seconds. */
function timeoutOf({ envelope }: StageContext): number | undefined {
  const seconds = Number(envelope.payload.curltimeout);
  return seconds > 0 ? Math.min(seconds, MAX_OWN_TIMEOUT_SECONDS) * 1000 : undefined;
}
