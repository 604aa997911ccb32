// Takes one proxy through the plan, in its turn at its host, and then through the measurements.
import type { StageContext } from '../bus/stage.js';
import type { Measurer } from '../measure/measurer.js';
import { StartGate } from '../pacing/start-gate.js';
import type { Window } from '../pacing/window.js';
import { ProxyClient } from '../probe/client.js';
import { runRound } from '../probe/loop.js';
import type { CheckRecord } from '../probe/record.js';
import { Recorder } from '../probe/recorder.js';
import type { Proxy } from '../proxy/proxy.js';
import { dialable, type CheckContext } from './context.js';
import { recheckIfOverloaded } from './overload.js';
import { Rounds } from './rounds.js';

export interface SocketOptions extends CheckContext {
  window: Window;
  measurer: Measurer;
}

const MAX_OWN_TIMEOUT_SECONDS = 3600;

/** The function that is returned gives null if the job should be handed back for now. */
export function socketObserver(
  options: SocketOptions,
): (proxy: Proxy, job: StageContext) => Promise<CheckRecord | null> {
  const { network, pool, monitor, hosts, window, measurer } = options;
  const rounds = new Rounds(pool, window);
  const gate = new StartGate();

  return async (proxy, job) => {
    const addresses = await dialable(proxy.host, options, job);
    const recorder = new Recorder(proxy, timeoutOf(job) ?? options.timeoutMs, options);
    const { record } = recorder;
    if (!Array.isArray(addresses)) return { ...record, undialled: addresses };
    if (pool.judges.some(({ target }) => target.port === proxy.port && addresses.includes(target.address)))
      return { ...record, undialled: 'judge-itself' };

    const { signal, stepAside } = job;
    const probe = {
      proxy,
      recorder,
      signal,
      client: new ProxyClient({ proxy, addresses, network, pool, recorder, signal }),
    };
    return hosts.visit({ address: addresses[0] ?? '', port: proxy.port }, async (guest) => {
      const inTurn = <T>(work: () => Promise<T>) =>
        guest.turn(stepAside, () => gate.pass().then(() => monitor.during(work)));
      const round = async () => {
        const end = await inTurn(() => runRound(probe, () => guest.noteServed()));
        return recheckIfOverloaded(end, guest, recorder);
      };
      if (!(await rounds.run(job, record, round))) return null;
      record.absentJudge = pool.absentKind();
      if (measurer.hasWorkFor(record))
        await inTurn(() => measurer.measure({ ...probe, isCrowded: () => guest.isCrowded }));
      return record;
    });
  };
}

/** An envelope may bring a deadline of its own, in seconds. */
function timeoutOf({ envelope }: StageContext): number | undefined {
  const seconds = Number(envelope.payload.curltimeout);
  return seconds > 0 ? Math.min(seconds, MAX_OWN_TIMEOUT_SECONDS) * 1000 : undefined;
}
