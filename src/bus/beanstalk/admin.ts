import type { Endpoint } from '../../common/endpoint.js';
import { Connection, wholeSeconds, type Stats } from './queue-connection.js';
import { NOTICE_PREFIX, readNotices, type Notice } from './notices.js';
import { checkedTube, probe, PROBE_TUBE, putJob, type NewJob } from './put.js';
import { DEFAULT_QUEUE } from './beanstalk-tubes.js';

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

/** `delay` is the time that is left until the job is ready. */
export interface StoredJob extends NewJob {
  id: number;
  state: JobState;
  /** Seconds since it was put. */
  age: number;
}

export type JobInfo = Omit<StoredJob, 'body'>;

/** About the size of an envelope. A smaller probe might still fit on a disk that is full. */
const PROBE_BYTES = 1024;
const BURIAL_DELAY_SECONDS = 3600;
/** One proxy uses fewer job ids than this on its way through every stage and into the history. */
const IDS_PER_JOB = 8;
const PEEKABLE = ['ready', 'delayed', 'buried'] as const;
const FOR_EVER_MS = 10 * 365 * 86_400_000;

/** Reads and changes a beanstalkd server's jobs and tubes, over one connection. It does not reconnect. */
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
    const names = (await this.connection.tubeNames()).filter(
      (name) => name !== PROBE_TUBE && !name.startsWith(NOTICE_PREFIX),
    );
    const tubes = await Promise.all(names.map((name) => this.tube(name)));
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

  /** The notices that running processes publish under `topic`. */
  async notices(topic: string): Promise<Notice[]> {
    return readNotices(this.connection, await this.connection.tubeNames(), topic);
  }

  /** Why the server takes no jobs, as when its disk is full. Null if it takes them. It asks by putting a probe job. */
  async refusal(): Promise<string | null> {
    const answer = await probe(this.connection, PROBE_BYTES);
    return typeof answer === 'number' ? null : answer.message;
  }

  /** Whether the server keeps its jobs over a restart. */
  async hasBinlog(): Promise<boolean> {
    return Number((await this.serverStats())['binlog-current-index']) > 0;
  }

  /** The id of a probe job, which is above every job's. Null if the server refuses jobs. */
  async probeId(): Promise<number | null> {
    const answer = await probe(this.connection, 0);
    return typeof answer === 'number' ? answer : null;
  }

  /** The id of the job that is next in each of a tube's states. beanstalkd does not show reserved jobs. */
  async firstIds(tube: string): Promise<number[]> {
    const replies = await Promise.all(PEEKABLE.map((state) => this.connection.sendTo(tube, `peek-${state}`)));
    // beanstalkd keeps a tube alive while a connection uses it, so the connection leaves it afterwards.
    await this.connection.sendTo(PROBE_TUBE, 'list-tube-used');
    return replies.filter(({ status }) => status === 'FOUND').map(({ id }) => id);
  }

  /** An id above every job's. While the server refuses the probe job, it is a generous estimate. */
  async nextId(): Promise<number> {
    const id = await this.probeId();
    if (id !== null) return id;
    const [stats, tubes] = await Promise.all([this.serverStats(), this.tubes()]);
    const known = (await Promise.all(tubes.map(({ name }) => this.firstIds(name)))).flat();
    const jobs = tubes.reduce((sum, tube) => sum + jobCount(tube), 0);
    return Math.max(0, ...known) + Number(stats['cmd-put']) + IDS_PER_JOB * jobs + 1;
  }

  async info(id: number): Promise<JobInfo | null> {
    const stats = await this.connection.stats(`stats-job ${id}`);
    // A job that was refused stays in the server's memory, in the state `invalid`.
    const state = JOB_STATES.find((known) => known === stats?.state);
    if (!state || stats?.tube === undefined || stats.tube === PROBE_TUBE) return null;
    const { tube, pri, ttr, age } = stats;
    const delay = state === 'delayed' ? Math.max(1, Number(stats['time-left'])) : 0;
    return { id, tube, state, priority: Number(pri), ttr: Number(ttr), delay, age: Number(age) };
  }

  /** Ids that are not jobs are left out. */
  async infos(ids: readonly number[]): Promise<JobInfo[]> {
    return (await Promise.all(ids.map((id) => this.info(id)))).filter((info) => info !== null);
  }

  /** Null if the job has gone meanwhile. */
  async withBody(info: JobInfo): Promise<StoredJob | null> {
    const { status, body } = await this.connection.send(`peek ${info.id}`);
    return status === 'FOUND' ? { body, ...info } : null;
  }

  async job(id: number): Promise<StoredJob | null> {
    const info = await this.info(id);
    return info && this.withBody(info);
  }

  put(job: NewJob): Promise<number> {
    return putJob(this.connection, job);
  }

  /** The job is delayed until it is buried, so that no worker can take it in between. */
  async putBuried(job: NewJob): Promise<void> {
    const id = await this.put({ ...job, delay: BURIAL_DELAY_SECONDS });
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
