import { hostname } from 'node:os';
import { HISTORY_TUBE } from '../../bus/address.js';
import { BeanstalkTubes } from '../../bus/beanstalk/beanstalk-tubes.js';
import { untilAborted } from '../../common/async.js';
import { formatEndpoint } from '../../common/endpoint.js';
import { UsageError } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { SecretError } from '../../common/secret.js';
import { count, grouped } from '../../common/text.js';
import { Throttle } from '../../common/throttle.js';
import { OtherWorkers } from '../../pacing/other-workers.js';
import { Checker } from '../../pipeline/checker.js';
import { shareHosts } from '../../pipeline/share-hosts.js';
import { shareGroupCount } from '../../status/groups/counter.js';
import { warnOfMissingBinlog } from '../../status/missing-workers.js';
import { heartbeatIn } from '../../result/heartbeat.js';
import { resultOf } from '../../result/payload.js';
import { rememberCheck } from '../../pipeline/recent.js';
import { showWorkerState, type WorkerState } from '../../status/worker-states.js';
import { STAGES, type StageName } from '../../result/result.js';
import { tubeAt } from '../../result/vantages.js';
import { ownVantage } from '../../settings/own-vantage.js';
import type { Options } from '../../settings/schema.js';
import { interruptSignal, serviceExitCode } from '../exit.js';
import { serviceLog } from '../logging.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';
import { logEnding, logSetUp } from '../worker-lines.js';

interface WorkerContext {
  tubes: BeanstalkTubes;
  options: Options;
  terminal: Terminal;
  log: Log;
  /** Aborts when the worker is told to stop, or has failed. */
  signal: AbortSignal;
}

const GRACE_MS = 5000;
const STATUS_MS = 250;
/** How often a worker says that it cannot open sealed jobs. */
const SECRET_WARNING_MS = 60_000;

export const run: Run = async ([asked = ''], options) => {
  const name = [...STAGES, 'history' as const].find((known) => known === (asked === 'whoer' ? 'browser' : asked));
  if (!name) throw new UsageError(`"${asked}" is not a worker: choose curl, timezone, browser or history`);

  const signal = interruptSignal();
  const terminal = new Terminal();
  const log = await serviceLog(`worker-${name}`, terminal);
  const tubes = await BeanstalkTubes.connect(options.queue, { log });
  const ended = new AbortController();
  try {
    await warnOfMissingBinlog(tubes.server, log);
    const context = { tubes, options, terminal, log, signal: AbortSignal.any([signal, ended.signal]) };
    await (name === 'history' ? keepHistory(context) : workStage(name, context));
  } finally {
    ended.abort();
    terminal.status('');
    tubes.close();
  }
  log.info({}, 'stopped');
  return serviceExitCode(signal);
};

async function workStage(name: StageName, { tubes, options, terminal, log, signal }: WorkerContext): Promise<void> {
  const otherWorkers = new OtherWorkers();
  const vantage = ownVantage(options);
  const checker = new Checker(options, { log, patient: true, otherWorkers, vantage });
  // Running jobs go on for a while after the signal, and must still coordinate with other workers at their hosts.
  const stopped = new AbortController();
  if (name !== 'timezone') void shareHosts(tubes.server, otherWorkers, stopped.signal);
  const peers = options.peer.map((server) => new BeanstalkTubes(server, { log }));
  try {
    const [plan] = await checker.prepare([name]);
    if (!plan) return;
    const cache = name === 'curl' && options.cache ? await checker.cache() : null;
    const queue = formatEndpoint(tubes.server);
    const dials = name !== 'timezone';
    logSetUp(
      {
        queue,
        judges: dials ? checker.pool.states().map(({ url }) => url) : undefined,
        grid: name === 'browser' ? (options.grid ? new URL(options.grid).origin : 'none: Chrome runs here') : undefined,
        vantage,
        address: dials ? [...checker.pool.ownAddresses] : undefined,
      },
      log,
    );
    const worker = checker.work(plan, tubes, { history: true, peers, moreTubes: dials ? [tubeAt(name, vantage)] : [] });
    let done = 0;
    const secretWarnings = new Throttle(SECRET_WARNING_MS);
    worker.on('trouble', (error) => {
      if (!(error instanceof SecretError) || secretWarnings.passes())
        log.warn({}, `a job was handed back: ${error.message}`);
    });
    worker.on('end', (ending) => {
      const result = resultOf(ending.envelope);
      if (ending.step.outcome !== 'retry') done++;
      logEnding(name, ending, result, log);
      if (cache && result && !heartbeatIn(ending.envelope.payload)) void rememberCheck(cache, result);
    });

    const state = (): WorkerState => {
      const judges = dials ? checker.pool.states() : [];
      return { tube: name, who: whoAt(vantage), judges, blocked: blockerOf(judges, tubes.refusal) };
    };
    void showWorkerState(tubes.server, state, signal);

    log.info({ tube: name, queue }, `taking jobs from the tube ${name} at ${queue}`);
    const activity = () => {
      const { blocked } = state();
      if (blocked) return blocked.reason === 'judges' ? 'waiting for a judge' : 'waiting for room on the queue';
      if (worker.busy === 0) return 'idle';
      return `${count(worker.busy, 'job')} in hand${name === 'curl' ? ` · window ${grouped(checker.window)}` : ''}`;
    };
    const status = setInterval(() => terminal.status(`${name}: ${activity()} · ${count(done, 'job')} done`), STATUS_MS);
    await untilAborted(signal);
    if (worker.busy > 0)
      log.info({ jobs: worker.busy }, `finishing ${count(worker.busy, 'job')}; signal again to exit at once`);
    await worker.stop({ graceMs: GRACE_MS });
    clearInterval(status);
  } finally {
    stopped.abort();
    for (const peer of peers) peer.close();
    await checker.close();
  }
}

function whoAt(vantage: string | null): WorkerState['who'] {
  return { machine: hostname(), pid: process.pid, vantage };
}

function blockerOf(judges: WorkerState['judges'], refusal: string | null): WorkerState['blocked'] {
  if (refusal !== null) return { reason: 'disk', message: refusal };
  if (judges.length === 0 || judges.some(({ up }) => up)) return null;
  return { reason: 'judges', message: 'every judge is down; work goes on when one answers' };
}

async function keepHistory({ tubes, options, terminal, log, signal }: WorkerContext): Promise<void> {
  const { openHistory, runHistoryWorker } = await import('../../history/index.js');
  const history = openHistory(options.data, { retentionMs: options.retention, log });
  let stored = 0;
  const onBatch = (results: number) => {
    if (results > 0) log.info({ results }, `stored ${count(results, 'result')}`);
    terminal.status(`history: idle · ${count((stored += results), 'result')} stored`);
  };
  const state: WorkerState = { tube: HISTORY_TUBE, who: whoAt(null), judges: [], blocked: null };
  const onWaiting = (message: string | null) =>
    (state.blocked = message === null ? null : { reason: 'history', message });
  void showWorkerState(tubes.server, () => state, signal);
  void shareGroupCount(tubes.server, signal);
  try {
    log.info(
      { tube: HISTORY_TUBE, file: history.file },
      `taking jobs from the tube ${HISTORY_TUBE} into ${history.file}`,
    );
    onBatch(0);
    await runHistoryWorker({ tubes, history, log, signal, onBatch, onWaiting });
  } finally {
    history.close();
  }
}
