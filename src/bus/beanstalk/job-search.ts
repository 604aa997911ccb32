import { jobCount, type JobInfo, type QueueAdmin, type TubeInfo } from './admin.js';
import { buriedIds, readyIds } from './walk.js';

export interface SearchStart {
  /** The counts of every tube, taken just before `end`. */
  before: readonly TubeInfo[];
  /** The counts of the tubes to search, taken just after `end`. */
  counted: readonly TubeInfo[];
  /** An id above every job's. It is an estimate if the server refuses jobs. */
  end: number;
  endIsExact: boolean;
}

/** Ids are read in blocks of this many. */
const BLOCK = 256;
/** If a block holds this many of the wanted jobs, the next block is read too. */
const DENSE = 16;
/** Asking for this many ids takes about half a second, so it needs no short cut. */
const FEW_IDS = 40_000;
/** Walking a tube reserves its jobs for a moment. To avoid that, we ask for up to this many ids for each job. */
const IDS_PER_JOB = 10;

/**
 * Finds jobs among ids that are mostly unused, as on a server that has run for months. It tries the cheapest way
 * first, and stops as soon as it has as many jobs as each tube counts.
 */
export class JobSearch {
  readonly #found = new Map<number, JobInfo>();
  readonly #readBlocks = new Set<number>();
  readonly #tallies: Map<string, { tube: TubeInfo; found: number; buried: number }>;
  #triedEveryId = false;

  constructor(
    private readonly admin: QueueAdmin,
    private readonly start: SearchStart,
  ) {
    this.#tallies = new Map(start.counted.map((tube) => [tube.name, { tube, found: 0, buried: 0 }]));
  }

  get foundAll(): boolean {
    return (this.#triedEveryId && this.start.endIsExact) || this.#incomplete().length === 0;
  }

  /** The jobs, by rising id. */
  async run(): Promise<JobInfo[]> {
    const firstIds = await Promise.all(this.start.counted.map(({ name }) => this.admin.firstIds(name)));
    await this.#followRuns(firstIds.flat());
    for (const [index, tube] of this.start.counted.entries()) await this.#readUpFrom(firstIds[index] ?? [], tube);
    if (this.#unreadIds > FEW_IDS || !this.start.endIsExact) await this.#walkTubes();
    await this.#sweep();
    return [...this.#found.values()].sort((a, b) => a.id - b.id);
  }

  get #unreadIds(): number {
    return this.start.end - this.#readBlocks.size * BLOCK;
  }

  /** Jobs are put in runs. This reads outwards from the newest id, and from the first job of each tube. */
  async #followRuns(firstIds: readonly number[]): Promise<void> {
    // The jobs that workers hold came just before the first one that waits.
    const blocks = [this.start.end, ...firstIds].flatMap((id) => [blockOf(id) - 1, blockOf(id)]);
    for (let block; this.#incomplete().length > 0 && (block = blocks.pop()) !== undefined;) {
      if ((await this.#readBlock(block)) >= DENSE) blocks.push(block - 1, block + 1);
    }
  }

  /** A tube's first job is mostly its oldest. This reads the ids above it, unless they are too many for its jobs. */
  async #readUpFrom(firstIds: readonly number[], tube: TubeInfo): Promise<void> {
    const { end } = this.start;
    const oldest = Math.min(end, ...firstIds);
    if (end - oldest > IDS_PER_JOB * jobCount(tube)) return;
    const isIncomplete = () => this.#incomplete().some((tally) => tally.tube === tube);
    for (let block = blockOf(oldest); block <= blockOf(end) && isIncomplete(); block++) await this.#readBlock(block);
  }

  /** Learns the ids of jobs that lie far apart by walking their tubes: see walk.ts. */
  async #walkTubes(): Promise<void> {
    const { server } = this.admin;
    // A server older than 1.12 lacks `reserve-job`. Its jobs are left to the sweep.
    const none = () => [];
    for (const { tube, buried } of await this.#unexplained()) {
      // Burying a job again needs room on the disk.
      if (buried < tube.buried && (await this.admin.refusal()) === null)
        await this.#read(await buriedIds(server, tube).catch(none));
    }
    for (const { tube } of await this.#unexplained()) {
      const worthIt = tube.ready * IDS_PER_JOB < this.#unreadIds || !this.start.endIsExact;
      if (tube.ready > 0 && worthIt) await this.#read(await readyIds(server, tube).catch(none));
    }
  }

  /** Asks for every id that is left, newest first. It stops early if the missing jobs may have been deleted meanwhile. */
  async #sweep(): Promise<void> {
    const isLong = this.#unreadIds > FEW_IDS;
    for (let block = blockOf(this.start.end); block >= 0; block--) {
      if (this.#readBlocks.has(block)) continue;
      if (this.#incomplete().length === 0) return;
      if (isLong && block % 32 === 0 && (await this.#unexplained()).length === 0) return;
      await this.#readBlock(block);
    }
    this.#triedEveryId = true;
  }

  /** The tubes that hold more jobs than were found. */
  #incomplete() {
    return [...this.#tallies.values()].filter(({ tube, found }) => found < jobCount(tube));
  }

  /** The incomplete tubes whose missing jobs cannot be explained by puts and deletes since the search began. */
  async #unexplained() {
    const incomplete = this.#incomplete();
    const current = new Map((await this.admin.tubes()).map((tube) => [tube.name, tube]));
    return incomplete.filter(({ tube, found, buried }) => {
      const now = current.get(tube.name);
      if (!now || jobCount(now) === 0) return false;
      const before = this.start.before.find(({ name }) => name === tube.name) ?? { puts: 0, deletes: 0 };
      const moved = tube.puts - before.puts + (now.deletes - before.deletes);
      return found + moved < jobCount(tube) || buried < Math.min(tube.buried, now.buried);
    });
  }

  /** Resolves to the number of jobs that it found there. */
  async #readBlock(block: number): Promise<number> {
    if (block < 0 || this.#readBlocks.has(block)) return 0;
    this.#readBlocks.add(block);
    const earlier = this.#found.size;
    await this.#read(Array.from({ length: BLOCK }, (_, index) => block * BLOCK + index));
    return this.#found.size - earlier;
  }

  async #read(ids: readonly number[]): Promise<void> {
    const { end, endIsExact } = this.start;
    const unknown = ids.filter((id) => id > 0 && (id < end || !endIsExact) && !this.#found.has(id));
    for (let at = 0; at < unknown.length; at += BLOCK) {
      for (const info of await this.admin.infos(unknown.slice(at, at + BLOCK))) {
        const tally = this.#tallies.get(info.tube);
        if (!tally) continue;
        tally.found++;
        if (info.state === 'buried') tally.buried++;
        // The name in the reply is a slice of the reply, and would keep all of it in memory.
        info.tube = tally.tube.name;
        this.#found.set(info.id, info);
      }
    }
  }
}

function blockOf(id: number): number {
  return Math.floor(id / BLOCK);
}
