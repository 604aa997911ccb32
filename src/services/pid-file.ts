// Which processes `up` has started, on disk, so that the next `up` can end those of one that was killed.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { pause } from '../common/async.js';
import { writeFailure } from '../common/atomic-file.js';
import { SetupError } from '../common/errors.js';
import { parseObject } from '../common/json.js';
import type { Log } from '../common/log.js';

const processRecord = z.object({ pid: z.number().int().min(2), born: z.string() });
const fileFormat = z.object({
  version: z.literal(1),
  up: processRecord.extend({ pid: z.number() }),
  children: z.array(processRecord),
  /** What other commands need to work with it. Earlier releases wrote none. */
  settings: z.record(z.string(), z.unknown()).optional(),
});
type ProcessRecord = z.infer<typeof processRecord>;

const FILE_NAME = 'up.json';
const END_WAIT_MS = 10_000;
const RETRY_MS = 2000;

export class PidFile {
  readonly #file: string;
  readonly #up = { pid: process.pid, born: startTimeOf(process.pid) ?? '' };
  readonly #children = new Map<number, ProcessRecord>();
  #retry: NodeJS.Timeout | undefined;

  constructor(
    private readonly directory: string,
    private readonly log: Log,
    private readonly settings?: object,
  ) {
    this.#file = join(directory, FILE_NAME);
  }

  /** Takes the directory over, and resolves to how many leftover processes it ended. Rejects if its `up` still runs. */
  async claim(): Promise<number> {
    const earlier = readPidFile(this.#file);
    if (earlier && isAlive(earlier.up)) {
      throw new SetupError(
        `\`proxybus up\` is already running on ${this.directory} as process ${earlier.up.pid}: stop it, or pass another --data and --port-offset`,
      );
    }
    const leftovers = earlier?.children.filter(isAlive) ?? [];
    await Promise.all(leftovers.map(({ pid }) => killGroup(pid)));
    try {
      mkdirSync(this.directory, { recursive: true, mode: 0o700 });
      this.#write();
    } catch (error) {
      throw writeFailure(this.#file, error);
    }
    return leftovers.length;
  }

  add(pid: number): void {
    this.#children.set(pid, { pid, born: startTimeOf(pid) ?? '' });
    this.#update();
  }

  remove(pid: number): void {
    if (this.#children.delete(pid)) this.#update();
  }

  /** Kills whatever is left. It is synchronous, so that it can run as the process exits. */
  readonly release = (): void => {
    for (const pid of this.#children.keys()) signalGroup(pid, 'SIGKILL');
    this.#children.clear();
    clearInterval(this.#retry);
    try {
      for (const file of [this.#file, `${this.#file}.partial`]) rmSync(file, { force: true });
    } catch {
      // A file that stays does no harm: the next `up` sees that its processes have ended.
    }
  };

  /** The file matters only if we are killed, so a full disk is no reason to stop supervising. */
  #update(): void {
    try {
      this.#write();
      clearInterval(this.#retry);
      this.#retry = undefined;
    } catch (error) {
      if (this.#retry) return;
      this.log.warn({}, `${writeFailure(this.#file, error).message}; going on, and trying again`);
      this.#retry = setInterval(() => this.#update(), RETRY_MS).unref();
    }
  }

  #write(): void {
    const content = { version: 1, up: this.#up, children: [...this.#children.values()], settings: this.settings };
    writeFileSync(`${this.#file}.partial`, JSON.stringify(content), { mode: 0o600 });
    renameSync(`${this.#file}.partial`, this.#file);
  }
}

/** The settings of the `up` that runs on this data folder. Null if none does. */
export function settingsOfUp(directory: string): Record<string, unknown> | null {
  const found = readPidFile(join(directory, FILE_NAME));
  return found?.settings && isAlive(found.up) ? found.settings : null;
}

function readPidFile(file: string) {
  try {
    return fileFormat.parse(parseObject(readFileSync(file, 'utf8')));
  } catch {
    return null;
  }
}

/** Each child leads a process group, which holds all that it starts in turn. False if the group has ended. */
export function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-pid, signal);
  } catch {
    return false;
  }
}

/**
 * A killed process looks ended once its main thread has, while its other threads and its children still hold their
 * ports. So this waits until the whole group is gone.
 */
async function killGroup(pid: number): Promise<void> {
  signalGroup(pid, 'SIGKILL');
  const giveUpAt = performance.now() + END_WAIT_MS;
  while (signalGroup(pid, 0) && performance.now() < giveUpAt) await pause(50);
}

/** Process ids are reused, so a process is known by its id and the moment of its start together. */
function isAlive({ pid, born }: ProcessRecord): boolean {
  return startTimeOf(pid) === born;
}

function startTimeOf(pid: number): string | null {
  try {
    if (process.platform !== 'linux')
      return execFileSync('ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8' }).trim();
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return state === 'Z'
      ? null
      : `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${fields[18] ?? ''}`;
  } catch {
    return null;
  }
}
