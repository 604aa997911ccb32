import type { Endpoint } from '../../common/endpoint.js';
import { Connection, unquoted, wholeSeconds, type Stats } from './connection.js';
import { checkedTube, DEFAULT_QUEUE, putJob, type NewJob } from './tubes.js';

export const JOB_STATES = ['ready', 'delayed', 'reserved', 'buried'] as const;
export type JobState = (typeof JOB_STATES)[number];

export interface TubeInfo extends Record<JobState, number> {
  name: string;
  /** Connections that take jobs from it. */
  workers: number;
  paused: boolean;
  /** Jobs put and deleted since the server made the tube, which it forgets while empty and unused. */
  puts: number;
  deletes: number;
}

/** `delay` is what remains of it. */
export interface StoredJob extends NewJob {
  id: number;
  state: JobState;
}

export type JobInfo = Omit<StoredJob, 'body'>;

const PROBE_TUBE = 'proxybus.probe';
const PROBE_DELAY_SECONDS = 3600;
const FOR_EVER_MS = 10 * 365 * 86_400_000;

/** Looks into a beanstalkd server and tends it, over one connection. It does not reconnect. */
export class QueueAdmin {
  private constructor(
    readonly server: Endpoint,
    private readonly connection: Connection,
  ) {}

  static async connect(server = DEFAULT_QUEUE): Promise<QueueAdmin> {
    return new QueueAdmin(server, await Connection.open(server));
  }

  /** Runs `work` and closes the connection. */
  static async use<T>(server: Endpoint | undefined, work: (admin: QueueAdmin) => Promise<T>): Promise<T> {
    const admin = await QueueAdmin.connect(server);
    try {
      return await work(admin);
    } finally {
      admin.close();
    }
  }

  get alive(): boolean {
    return this.connection.alive;
  }

  get maxBodyBytes(): number {
    return this.connection.maxBodyBytes;
  }

  async serverStats(): Promise<Stats> {
    return (await this.connection.stats('stats')) ?? {};
  }

  /** Every tube, by name. beanstalkd's own `default` shows only when it holds jobs. */
  async tubes(): Promise<TubeInfo[]> {
    const { body } = await this.connection.send('list-tubes');
    const names = [...body.toString().matchAll(/^- (.+)$/gm)].map((match) => unquoted(match[1] ?? '')).sort();
    const tubes = await Promise.all(names.filter((name) => name !== PROBE_TUBE).map((name) => this.tube(name)));
    return tubes.filter((tube) => tube.name !== 'default' || jobCount(tube) > 0);
  }

  /** All zeros for a tube that does not exist. */
  async tube(name: string): Promise<TubeInfo> {
    const stats = await this.connection.stats(`stats-tube ${checkedTube(name)}`);
    const figure = (key: string) => Number(stats?.[key] ?? 0);
    return {
      name,
      ready: figure('current-jobs-ready'),
      delayed: figure('current-jobs-delayed'),
      reserved: figure('current-jobs-reserved'),
      buried: figure('current-jobs-buried'),
      workers: figure('current-watching'),
      paused: figure('pause-time-left') > 0,
      puts: figure('total-jobs'),
      deletes: figure('cmd-delete'),
    };
  }

  /** An id above every job's. No command tells it, so a probe job is put into a tube of its own and deleted. */
  async nextId(): Promise<number> {
    const id = await this.put({
      tube: PROBE_TUBE,
      body: Buffer.alloc(0),
      priority: 0,
      delay: PROBE_DELAY_SECONDS,
      ttr: 1,
    });
    await this.delete(id);
    return id;
  }

  async info(id: number): Promise<JobInfo | null> {
    const stats = await this.connection.stats(`stats-job ${id}`);
    if (stats?.tube === undefined || stats.tube === PROBE_TUBE) return null;
    const state = stats.state as JobState;
    const delay = state === 'delayed' ? Math.max(1, Number(stats['time-left'])) : 0;
    return { id, tube: stats.tube, state, priority: Number(stats.pri), ttr: Number(stats.ttr), delay };
  }

  /** Null if the job has gone meanwhile. */
  async withBody(info: JobInfo): Promise<StoredJob | null> {
    const { status, body } = await this.connection.send(`peek ${info.id}`);
    return status === 'FOUND' ? { ...info, body } : null;
  }

  async job(id: number): Promise<StoredJob | null> {
    const info = await this.info(id);
    return info && this.withBody(info);
  }

  put(job: NewJob): Promise<number> {
    return putJob(this.connection, this.server, job);
  }

  /** The job is delayed until it is buried, so that no worker can take it in between. */
  async putBuried(job: NewJob): Promise<void> {
    const id = await this.put({ ...job, delay: PROBE_DELAY_SECONDS });
    const [, buried] = await Promise.all([
      this.connection.send(`reserve-job ${id}`),
      this.connection.send(`bury ${id} ${job.priority}`),
    ]);
    if (buried.status !== 'BURIED') throw new Error(`could not bury job ${id}: that needs beanstalkd 1.12 or later`);
  }

  /** False if the job has gone, or a worker holds it. */
  async delete(id: number): Promise<boolean> {
    return (await this.connection.send(`delete ${id}`)).status === 'DELETED';
  }

  /** False if there is no such tube. A restart of the server ends any pause. */
  async pause(tube: string, ms = FOR_EVER_MS): Promise<boolean> {
    return (await this.connection.send(`pause-tube ${checkedTube(tube)} ${wholeSeconds(ms)}`)).status === 'PAUSED';
  }

  resume(tube: string): Promise<boolean> {
    return this.pause(tube, 0);
  }

  close(): void {
    this.connection.close();
  }
}

export function jobCount(tube: TubeInfo): number {
  return tube.ready + tube.delayed + tube.reserved + tube.buried;
}
