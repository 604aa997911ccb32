import { hash } from 'node:crypto';
import { HISTORY_TUBE } from '../../bus/address.js';
import { jobCount, type QueueAdmin, type StoredJob, type TubeInfo } from '../../bus/beanstalk/admin.js';
import { infosBetween, jobsOf, scanJobs } from '../../bus/beanstalk/scan.js';
import { envelopeOf } from '../../bus/beanstalk/operations.js';
import { proxyKey } from '../../proxy/proxy.js';
import { proxyIn } from '../../result/payload.js';
import { commonest, errorCauseOf } from './error-causes.js';
import type { GroupInfo, GroupReport } from './group-counts.js';
import { LatestChecks } from './latest-checks.js';
import { outranks, envelopeStatusOf, type EnvelopeStatus } from '../envelope-status.js';

/** An envelope may be on the queue twice. This is the copy that is counted. */
interface Entry {
  envelope: string;
  /** A digest of the group and the proxy. */
  proxy: string;
  job: number;
  tube: TubeEntries;
  /** Null for a job that names no proxy. Only the cause of its error is counted. */
  group: GroupInfo | null;
  status: EnvelopeStatus;
  failure: { stage: string; kind: 'stopped' | 'errors' } | null;
  errorCause: string | null;
}

/** A tube's entries, oldest first. */
interface TubeEntries {
  entries: Set<Entry>;
  /** The server's count of the tube's deletes, as last seen. */
  deletes: number;
  /** After a delete, any entry's job may be gone. This many entries have not been looked up since. */
  unconfirmed: number;
  /** Where the next update goes on looking them up. */
  cursor: Iterator<Entry> | null;
}

/** With this many new ids to read, the report says that it lags. */
const FAR_BEHIND = 50_000;
/** How many of a tube's jobs one update looks up: `urgent` when some are known to be gone, and otherwise `idle`. */
const AUDIT = { urgent: 5000, idle: 100 };

/**
 * Each group's progress, without reading a job twice. Job ids only rise, so an update reads the new ones, and each
 * replaces the earlier copy of its envelope. Only jobs that leave with no successor have to be looked for.
 */
export class GroupProgress {
  readonly #entries = new Map<string, Entry>();
  readonly #latest = new LatestChecks<Entry>();
  readonly #tubes = new Map<string, TubeEntries>();
  readonly #groups = new Map<string | null, GroupInfo>();
  readonly #failures = new Map<string, GroupReport['failures'][string]>();
  readonly #errorCauses = new Map<string, number>();
  #nextId = 0;
  #serverPuts = -1;
  #behind = true;

  constructor(private readonly admin: QueueAdmin) {}

  report(): GroupReport {
    const report = { groups: [...this.#groups.values()], failures: Object.fromEntries(this.#failures) };
    return { ...structuredClone(report), errors: commonest(this.#errorCauses), counting: this.#behind };
  }

  async update(): Promise<void> {
    await this.#readNewJobs();
    const tubes = new Map((await this.admin.tubes()).map((tube) => [tube.name, tube]));
    const audits = await Promise.all(
      [...this.#tubes].map(([name, known]) => this.#audit(name, known, tubes.get(name))),
    );
    const missing = audits.flatMap(({ gone }) => gone);
    // A job that has only moved on has a successor by now, which takes its place.
    if (missing.length > 0) await this.#readNewJobs();
    for (const entry of missing) this.#remove(entry);
    this.#behind = audits.some(({ unfound }) => unfound > 0);
  }

  /** Finding the newest id takes a probe job, so that is done only if someone else has put a job. */
  async #readNewJobs(): Promise<void> {
    const puts = Number((await this.admin.serverStats())['total-jobs']);
    if (puts === this.#serverPuts) return;
    const end = await this.admin.probeId();

    // The history tube holds copies, and empties at a pace of its own.
    if (this.#nextId === 0 || end === null) {
      for await (const jobs of scanJobs(this.admin, { except: [HISTORY_TUBE], follow: true })) await this.#addAll(jobs);
    } else {
      this.#behind = end - this.#nextId > FAR_BEHIND;
      const infos = infosBetween(this.admin, this.#nextId, end, (tube) => tube !== HISTORY_TUBE);
      for await (const jobs of jobsOf(this.admin, infos)) await this.#addAll(jobs);
    }
    this.#serverPuts = end === null ? puts : puts + 1;
    this.#nextId = end === null ? 0 : end + 1;
  }

  async #addAll(jobs: readonly StoredJob[]): Promise<void> {
    for (const job of jobs) {
      const envelope = envelopeOf(job);
      if (!envelope) continue;
      const proxyStatus = envelopeStatusOf(envelope, job.tube);
      if (!proxyStatus && errorCauseOf(envelope) === null) continue;
      const status = proxyStatus ?? 'unknown';
      const earlier = this.#entries.get(envelope.id);
      // A copy that is at an earlier step is a second delivery. If the other copy has gone, it is a retry.
      if (earlier && !outranks(status, earlier.status) && (await this.admin.info(earlier.job))) continue;

      const id = envelope.groupid === null ? null : String(envelope.groupid);
      const { tube: stage, outcome } = envelope.route.at(-1) ?? {};
      const failed = status !== 'waiting' && outcome !== 'pass' && typeof stage === 'string';
      const entry: Entry = {
        envelope: envelope.id,
        proxy: proxyStatus ? hash('sha1', JSON.stringify([id, proxyKey(proxyIn(envelope.payload))]), 'binary') : '',
        job: job.id,
        tube: getOrAdd(this.#tubes, job.tube, { entries: new Set(), deletes: -1, unconfirmed: 0, cursor: null }),
        group:
          proxyStatus &&
          getOrAdd(this.#groups, id, { id, total: 0, waiting: 0, ok: 0, unsafe: 0, dead: 0, unknown: 0 }),
        status,
        failure: failed ? { stage, kind: outcome === 'error' ? 'errors' : 'stopped' } : null,
        errorCause: failed ? errorCauseOf(envelope) : null,
      };
      // The new copy is counted before the earlier one is removed, so that a group of one job keeps its place in the
      // order.
      this.#tally(entry, 1);
      if (earlier) this.#remove(earlier);
      this.#entries.set(entry.envelope, entry);
      entry.tube.entries.add(entry);
    }
  }

  /** Finds a tube's entries whose jobs were deleted. `unfound` is how many more the tube's count says there are. */
  async #audit(
    name: string,
    known: TubeEntries,
    tube: TubeInfo | undefined,
  ): Promise<{ gone: Entry[]; unfound: number }> {
    const { entries } = known;
    if (entries.size === 0) this.#tubes.delete(name);
    if (!tube || jobCount(tube) === 0) return { gone: [...entries], unfound: 0 };

    const surplus = entries.size - jobCount(tube);
    if (surplus > 0 || tube.deletes !== known.deletes) known.unconfirmed = entries.size;
    known.deletes = tube.deletes;
    // Jobs mostly leave from the front. The others are confirmed in turn, a part in each update.
    const gone = new Set(surplus > 0 ? await this.#gone(take(entries.values(), surplus + AUDIT.idle)) : []);
    const most = Math.min(known.unconfirmed, gone.size < surplus ? AUDIT.urgent : AUDIT.idle);
    const asked = take((known.cursor ??= entries.values()), most);
    if (asked.length < most) known.cursor = null;
    known.unconfirmed -= asked.length;
    for (const entry of await this.#gone(asked)) gone.add(entry);
    return { gone: [...gone], unfound: surplus - gone.size };
  }

  async #gone(entries: readonly Entry[]): Promise<Entry[]> {
    const gone: Entry[] = [];
    for (let at = 0; at < entries.length; at += AUDIT.urgent) {
      const some = entries.slice(at, at + AUDIT.urgent);
      const found = await Promise.all(some.map(({ job }) => this.admin.info(job)));
      gone.push(...some.filter((_, index) => !found[index]));
    }
    return gone;
  }

  #remove(entry: Entry): void {
    if (!entry.tube.entries.delete(entry)) return;
    this.#entries.delete(entry.envelope);
    this.#tally(entry, -1);
  }

  #tally(entry: Entry, change: 1 | -1): void {
    const { group, failure, errorCause } = entry;
    if (group) this.#tallyInGroup(entry, group, change);
    if (failure) getOrAdd(this.#failures, failure.stage, { stopped: 0, errors: 0 })[failure.kind] += change;
    if (errorCause === null) return;
    const jobs = (this.#errorCauses.get(errorCause) ?? 0) + change;
    if (jobs > 0) this.#errorCauses.set(errorCause, jobs);
    else this.#errorCauses.delete(errorCause);
  }

  #tallyInGroup(entry: Entry, group: GroupInfo, change: 1 | -1): void {
    const before = this.#latest.counted(entry.proxy);
    if (change > 0) this.#latest.add(entry);
    else this.#latest.delete(entry);
    const after = this.#latest.counted(entry.proxy);
    if (before) group[before.status]--;
    if (after) group[after.status]++;
    group.total += Number(!before) - Number(!after);
    if (group.total === 0) this.#groups.delete(group.id);
  }
}

function take<T>(items: Iterator<T>, most: number): T[] {
  const taken: T[] = [];
  for (let next; taken.length < most && !(next = items.next()).done;) taken.push(next.value);
  return taken;
}

function getOrAdd<K, V>(map: Map<K, V>, key: K, fresh: NoInfer<V>): V {
  if (!map.has(key)) map.set(key, fresh);
  return map.get(key) ?? fresh;
}
