import { rm } from 'node:fs/promises';
import { HISTORY_TUBE } from '../bus/address.js';
import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { pause, untilAborted } from '../common/async.js';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { UsageError } from '../common/errors.js';
import type { Listening } from '../common/listen.js';
import type { Log } from '../common/log.js';
import { count } from '../common/text.js';
import { openHistory } from '../history/index.js';
import { startPanel } from '../panel/index.js';
import { readCa } from '../net/trusted.js';
import { warnOfMissingBinlog } from '../status/missing-workers.js';
import { STAGES } from '../result/result.js';
import { ownVantage } from '../settings/own-vantage.js';
import { addressOf } from '../settings/ports.js';
import type { Settings } from '../settings/schema.js';
import { isOurs } from '../settings/stage-list.js';
import type { WatchList } from '../settings/watch-list.js';
import { watchInThread } from '../watch/watch-in-thread.js';
import { enrol, hasWork, type WatchSettings } from '../watch/watch.js';
import { planChromes } from './chromes.js';
import { keepExpiring } from './expiry.js';
import { Fleet } from './fleet.js';
import { gateToGrid } from './grid-gate.js';
import { PidFile } from './pid-file.js';
import { ownServices, requireAll } from './requirements.js';
import { keepSweeping, scratchFolder } from './scratch-folder.js';
import * as servers from './servers.js';
import { leavePointer } from './running-up.js';
import {
  commandsForOthers,
  forward,
  isWildcard,
  sharedHosts,
  sharingOf,
  sharingWarning,
  type Sharing,
} from './sharing.js';
import { Supervised, type Service } from './supervised.js';

type Running = Settings & { queue: Endpoint; cache: Endpoint };

const SCALE_MS = 1000;

/** Starts and supervises the whole system until the signal aborts, then stops it and leaves nothing running. */
export async function up(given: Settings, watchList: WatchList, log: Log, signal: AbortSignal): Promise<void> {
  if (given.minWorkers > given.maxWorkers)
    throw new UsageError(`--min-workers is above --max-workers, which is ${given.maxWorkers}`);
  if (given.expireFinished && given.expireFinished >= given.retention)
    throw new UsageError(
      '--expire-finished must be shorter than --retention: a job is deleted only while the history has it',
    );
  const sharing = sharingOf(given);
  readCa(given.ca);
  const settings = withAddresses(given);
  const { queue, cache, grid, vnc, stages, portOffset } = settings;
  const pidFile = new PidFile(given.data, log, { queue, cache, grid, vnc, stages, portOffset });
  const leftovers = await pidFile.claim();
  process.on('exit', pidFile.release);
  const removePointer = leavePointer(given.data);
  if (leftovers > 0)
    log.warn({ leftovers }, `ended ${count(leftovers, 'process', 'processes')} that an earlier \`up\` left behind`);

  const system = new System(settings, watchList, ownServices(given), pidFile, log);
  try {
    await requireAll(given);
    await system.start(sharing, signal);
    await Promise.race([untilAborted(signal), system.supervise()]);
    log.info({}, 'stopping');
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await system.stop();
    pidFile.release();
    removePointer();
    process.off('exit', pidFile.release);
  }
}

function withAddresses(given: Settings): Running {
  const ownGrid = ownServices(given).includes('grid');
  return {
    ...given,
    queue: given.queue ?? addressOf('beanstalkd', given),
    cache: given.cache ?? addressOf('Memcached', given),
    grid: ownGrid ? `http://${formatEndpoint(addressOf('grid', given))}` : given.grid,
    vnc: ownGrid ? addressOf('VNC', given) : given.vnc,
    vantage: [ownVantage(given)],
  };
}

class System {
  readonly #settings: Running;
  readonly #watched: WatchSettings;
  readonly #own: ReturnType<typeof ownServices>;
  /** `stop()` runs these in reverse order. */
  readonly #cleanups: (() => Promise<unknown>)[] = [];
  readonly #fleets: Fleet[] = [];
  readonly #stopping = new AbortController();

  constructor(
    settings: Running,
    { sources, alerts }: WatchList,
    own: ReturnType<typeof ownServices>,
    private readonly pidFile: PidFile,
    private readonly log: Log,
  ) {
    this.#settings = settings;
    this.#own = own;
    const { data, queue, stages, heartbeat, recheck, timeout } = settings;
    this.#watched = {
      sources,
      alerts,
      data,
      queue,
      stages,
      intervals: { heartbeat, recheck },
      timeoutMs: timeout * 1000,
    };
  }

  async start(sharing: Sharing | null, signal: AbortSignal): Promise<void> {
    const settings = this.#settings;
    const { queue, cache, stages } = settings;
    if (this.#own.includes('beanstalkd')) await this.#startQueue(sharing, signal);
    else await warnOfMissingBinlog(queue, this.log);
    this.#announce('beanstalkd', formatEndpoint(queue));
    if (this.#own.includes('Memcached')) await this.#run(servers.memcached(cache), signal);
    this.#announce('Memcached', formatEndpoint(cache));
    if (this.#own.includes('grid')) await this.#startBrowsers(signal);

    const panel = await startPanel({
      listen: addressOf('panel', settings),
      alsoAt: sharing && !sharing.onlyQueue ? sharedHosts(sharing) : [],
      settings,
      log: this.log,
      workersHealthy: () => this.#fleets.length > 0 && this.#fleets.every(({ healthy }) => healthy),
    });
    this.#cleanups.push(() => panel.close());

    if (sharing && !sharing.onlyQueue) await this.#shareTheRest(sharing);

    this.#enrol();
    const fleets = [...(settings.noWorkers ? [] : stages.filter(isOurs)), HISTORY_TUBE].map(
      (tube) => new Fleet(tube, settings, this.pidFile, this.log),
    );
    this.#cleanups.push(() => Promise.all(fleets.map((fleet) => fleet.stop())));
    await Promise.all(fleets.map((fleet) => fleet.whenReady(signal)));
    this.#fleets.push(...fleets);
    this.#announce('workers', fleets.map(({ tube }) => tube).join(', '));
    this.#announce('panel', panel.url);
    if (sharing && !sharing.onlyQueue) this.#tellTheOthers(sharedHosts(sharing)[0] ?? sharing.host);
    // With these flags the command works for the machine's other users too.
    const command = ['givethejob LIST'];
    if (settings.portOffset > 0 || !this.#own.includes('beanstalkd')) command.push('--queue', formatEndpoint(queue));
    if (stages.join() !== STAGES.join()) command.push('--stages', stages.join());
    this.log.info({ ready: true }, `Ready. Queue a list with \`${command.join(' ')}\`, and stop with Ctrl-C.`);
  }

  /** Scales the workers, watches the history's proxies and expires finished jobs, until the system stops. */
  async supervise(): Promise<void> {
    const loops = Promise.all([this.#scale(), this.#watch(), this.#expire()]);
    this.#cleanups.push(() => loops);
    await loops;
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    for (const cleanup of this.#cleanups.reverse()) await cleanup().catch(() => undefined);
  }

  async #startQueue(sharing: Sharing | null, signal: AbortSignal): Promise<void> {
    const { queue, data } = this.#settings;
    const everywhere = sharing !== null && isWildcard(sharing);
    await this.#run(await servers.beanstalkd(queue, data, everywhere ? sharing.host : queue.host), signal);
    if (!sharing) return;
    if (!everywhere) await this.#keep(forward(sharing.host, queue));
    const at = { host: sharing.host, port: queue.port };
    this.log.warn({ address: formatEndpoint(at) }, sharingWarning(at));
  }

  async #shareTheRest(sharing: Sharing): Promise<void> {
    const { cache, token } = this.#settings;
    for (const host of sharedHosts(sharing)) {
      if (this.#own.includes('Memcached')) await this.#keep(forward(host, cache));
      if (this.#own.includes('grid') && token)
        await this.#keep(gateToGrid(host, addressOf('grid', this.#settings), token));
    }
  }

  #tellTheOthers(host: string): void {
    this.#announce(
      'shared',
      `${host}, with the panel at http://${formatEndpoint(addressOf('panel', this.#settings, host))}/`,
    );
    this.log.info({}, 'On the other machines, run these, each worker in a terminal of its own:');
    for (const command of commandsForOthers(host, this.#settings)) this.log.info({ command }, `  ${command}`);
  }

  async #keep(opening: Promise<Listening>): Promise<void> {
    const server = await opening;
    this.#cleanups.push(() => server.close());
  }

  async #startBrowsers(signal: AbortSignal): Promise<void> {
    const settings = this.#settings;
    const { grid = '', data, chrome, portOffset } = settings;
    const directory = await scratchFolder(data);
    this.#cleanups.push(() => rm(directory, { recursive: true, force: true, maxRetries: 5 }));
    void keepSweeping(directory, this.#stopping.signal);

    const screen = await servers.prepareScreen(30 + portOffset, directory);
    await this.#run(servers.xvfb(screen), signal);
    const { password, passwordFile, ...vnc } = await servers.x11vnc(addressOf('VNC', settings), screen, data);
    settings.vncPassword = password;
    const { port } = addressOf('grid', settings);
    const selenium = await servers.selenium(grid, screen, {
      port,
      directory,
      chrome,
      sessions: planChromes(settings).sessions,
    });
    await Promise.all([this.#run(vnc, signal), this.#run(selenium, signal)]);
    this.#announce('grid', grid);
    this.#announce('VNC', `${formatEndpoint(addressOf('VNC', settings))}, password in ${passwordFile}`);
  }

  #run(service: Service, signal: AbortSignal): Promise<void> {
    const supervised = new Supervised(service, this.pidFile, this.log);
    this.#cleanups.push(() => supervised.stop());
    return supervised.whenReady(signal);
  }

  async #scale(): Promise<void> {
    const { signal } = this.#stopping;
    const scaleAll = async (admin: QueueAdmin) => {
      while (!signal.aborted) {
        for (const fleet of this.#fleets) fleet.scale(await Promise.all(fleet.tubes.map((tube) => admin.tube(tube))));
        await pause(SCALE_MS, signal);
      }
    };
    // While beanstalkd is away, the workers stay as they are.
    while (!signal.aborted) await QueueAdmin.use(this.#settings.queue, scaleAll).catch(() => pause(SCALE_MS, signal));
  }

  #enrol(): void {
    const history = openHistory(this.#settings.data);
    try {
      enrol(this.#watched, history, this.log);
    } catch (error) {
      // With nothing to watch, `up` still serves the queue while the history cannot be written.
      if (hasWork(this.#watched)) throw error;
    } finally {
      history.close();
    }
  }

  async #watch(): Promise<void> {
    if (hasWork(this.#watched)) await watchInThread(this.#watched, this.log, this.#stopping.signal);
  }

  async #expire(): Promise<void> {
    const { expireFinished: keepMs, queue, data } = this.#settings;
    if (!keepMs) return;
    const history = openHistory(data);
    await keepExpiring({ history, log: this.log, signal: this.#stopping.signal, queue, keepMs }).finally(() =>
      history.close(),
    );
  }

  #announce(service: string, address: string): void {
    this.log.info({ service, address }, `${service.padEnd(11)}${address}`);
  }
}
