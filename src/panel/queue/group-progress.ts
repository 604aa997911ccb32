import { HISTORY_TUBE } from '../../bus/address.js';
import { jobCount, type QueueAdmin, type StoredJob, type TubeInfo } from '../../bus/beanstalk/admin.js';
import { scanJobs } from '../../bus/beanstalk/scan.js';
import { envelopeOf } from '../../bus/beanstalk/operations.js';
import { outranks, standingOf, type GroupInfo, type Standing } from '../../pipeline/overview.js';
import type { Groups } from '../shapes.js';

/** The copy of an envelope that counts. */
interface Entry {
  envelope: string;
  job: number;
  shelf: Shelf;
  group: GroupInfo;
  standing: Standing;
  failure: { stage: string; kind: 'stopped' | 'errors' } | null;
}

/** A tube's entries, those that were confirmed longest ago first. */
interface Shelf {
  entries: Set<Entry>;
  deletes: number;
  /** How many are still to be confirmed since a job was last deleted from the tube. */
  doubted: number;
}

const BATCH = 500;
/** How many jobs of one tube an update looks for: when some are surely gone, and when they only may be. */
const AUDIT = { urgent: 5000, idle: 100 };
const MAX_GROUPS = 50;

/**
 * Each group's progress, without reading a job twice. Job ids only rise, so an update reads the new ones, and each
 * replaces the earlier copy of its envelope. Only jobs that leave with no successor have to be looked for.
 */
export class GroupProgress {
  readonly #entries = new Map<string, Entry>();
  readonly #shelves = new Map<string, Shelf>();
  readonly #groups = new Map<string | null, GroupInfo>();
  readonly #failures = new Map<string, Groups['failures'][string]>();
  /** Gone from their tube. Their successor, if any, shows up in the next update. */
  #missing: Entry[] = [];
  #nextId = 0;
  #serverPuts = -1;
  #behind = true;

  constructor(private readonly admin: QueueAdmin) {}

  report(): Groups {
    const groups = [...this.#groups.values()].reverse();
    // A group that still runs must not be pushed out by newer ones that are done.
    const shown = groups.filter(({ waiting }, index) => waiting > 0 || index < MAX_GROUPS).slice(0, 2 * MAX_GROUPS);
    return { groups: shown, failures: Object.fromEntries(this.#failures), counting: this.#behind };
  }

  async update(): Promise<void> {
    await this.#readNewJobs();
    for (const entry of this.#missing) this.#remove(entry);
    const tubes = new Map((await this.admin.tubes()).map((tube) => [tube.name, tube]));
    const audits = [...this.#shelves].map(([name, shelf]) => this.#audit(name, shelf, tubes.get(name)));
    this.#missing = (await Promise.all(audits)).flat();
  }

  /** Finding the newest id takes a probe job, so that is done only if someone else has put a job. */
  async #readNewJobs(): Promise<void> {
    const puts = Number((await this.admin.serverStats())['total-jobs']);
    if (puts === this.#serverPuts) return;
    const end = await this.admin.nextId();
    this.#serverPuts = puts + 1;

    if (this.#nextId === 0) {
      for await (const jobs of scanJobs(this.admin, { except: [HISTORY_TUBE] })) await this.#addAll(jobs);
    } else {
      this.#behind = end - this.#nextId > 100 * BATCH;
      for (let from = this.#nextId; from < end; from += BATCH) {
        const ids = Array.from({ length: Math.min(BATCH, end - from) }, (_, index) => from + index);
        await this.#addAll(await Promise.all(ids.map((id) => this.#job(id))));
      }
    }
    this.#nextId = end + 1;
    this.#behind = false;
  }

  /** The history tube holds copies, and empties at a pace of its own. */
  async #job(id: number): Promise<StoredJob | null> {
    const info = await this.admin.info(id);
    return info && info.tube !== HISTORY_TUBE ? this.admin.withBody(info) : null;
  }

  async #addAll(jobs: readonly (StoredJob | null)[]): Promise<void> {
    for (const job of jobs) {
      const envelope = job && envelopeOf(job);
      const standing = envelope && standingOf(envelope, job.tube);
      if (!standing) continue;
      const earlier = this.#entries.get(envelope.id);
      // A copy that is less far along is a second delivery, unless the other has gone: then it is a retry.
      if (earlier && !outranks(standing, earlier.standing) && (await this.admin.info(earlier.job))) continue;

      const id = envelope.groupid === null ? null : String(envelope.groupid);
      const { tube: stage, outcome } = envelope.route.at(-1) ?? {};
      const failed = standing !== 'waiting' && outcome !== 'pass' && typeof stage === 'string';
      const entry: Entry = {
        envelope: envelope.id,
        job: job.id,
        shelf: getOrAdd(this.#shelves, job.tube, { entries: new Set(), deletes: -1, doubted: 0 }),
        group: getOrAdd(this.#groups, id, { id, total: 0, waiting: 0, ok: 0, unsafe: 0, dead: 0, unknown: 0 }),
        standing,
        failure: failed ? { stage, kind: outcome === 'error' ? 'errors' : 'stopped' } : null,
      };
      // Counted before the earlier copy leaves, so that a group of one keeps its place.
      this.#tally(entry, 1);
      if (earlier) this.#remove(earlier);
      this.#entries.set(entry.envelope, entry);
      entry.shelf.entries.add(entry);
    }
  }

  async #audit(name: string, shelf: Shelf, tube: TubeInfo | undefined): Promise<Entry[]> {
    const { entries } = shelf;
    if (entries.size === 0) this.#shelves.delete(name);
    if (!tube || jobCount(tube) === 0) return [...entries];

    const surplus = entries.size > jobCount(tube);
    if (surplus || tube.deletes !== shelf.deletes) shelf.doubted = entries.size;
    shelf.deletes = tube.deletes;
    const most = Math.min(shelf.doubted, surplus ? AUDIT.urgent : AUDIT.idle);
    const asked: Entry[] = [];
    for (const entry of entries) if (asked.length === most || asked.push(entry) === most) break;
    shelf.doubted -= most;

    const found = await Promise.all(asked.map(({ job }) => this.admin.info(job)));
    for (const [index, entry] of asked.entries()) if (found[index] && entries.delete(entry)) entries.add(entry);
    return asked.filter((_, index) => !found[index]);
  }

  #remove(entry: Entry): void {
    if (!entry.shelf.entries.delete(entry)) return;
    this.#entries.delete(entry.envelope);
    this.#tally(entry, -1);
  }

  #tally({ group, standing, failure }: Entry, change: 1 | -1): void {
    group.total += change;
    group[standing] += change;
    if (group.total === 0) this.#groups.delete(group.id);
    if (failure) getOrAdd(this.#failures, failure.stage, { stopped: 0, errors: 0 })[failure.kind] += change;
  }
}

function getOrAdd<K, V>(map: Map<K, V>, key: K, fresh: NoInfer<V>): V {
  if (!map.has(key)) map.set(key, fresh);
  return map.get(key) ?? fresh;
}
