import { createInterface } from 'node:readline';
import { execa } from 'execa';
import { backoffMs, pause, within } from '../common/async.js';
import { SetupError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { clip } from '../common/text.js';
import { signalGroup, type PidFile } from './pid-file.js';

export interface Service {
  name: string;
  program: string;
  args: string[];
  /** Added to the environment. An undefined value removes a variable. */
  env?: Record<string, string | undefined>;
  isReady(): boolean | Promise<boolean>;
  /** How long it gets between SIGTERM and SIGKILL. Default 3,000. */
  stopMs?: number;
  onLine?: (line: string) => void;
}

const START_MS = 120_000;
/** A process that has run this long was healthy, so its restart is not delayed for earlier deaths. */
const STABLE_MS = 30_000;

/** A program that is started again whenever it dies, until `stop()`. */
export class Supervised {
  readonly #stopping = new AbortController();
  readonly #loop: Promise<void>;
  #pid: number | undefined;
  #lastLines: string[] = [];
  #lastExit: string | null = null;

  constructor(
    readonly service: Service,
    private readonly pidFile: PidFile,
    private readonly log: Log,
  ) {
    this.#loop = this.#keepRunning(this.#stopping.signal);
  }

  get running(): boolean {
    return this.#pid !== undefined;
  }

  /** Rejects, with the program's last lines of output, if it dies before it is first ready. */
  async whenReady(signal: AbortSignal): Promise<void> {
    const giveUpAt = Date.now() + START_MS;
    while (!(await this.service.isReady())) {
      signal.throwIfAborted();
      const cause = this.#lastExit ?? (Date.now() > giveUpAt ? `it was not ready after ${START_MS / 1000} s` : null);
      if (cause) throw new SetupError(`${this.service.name} did not start: ${cause}`);
      await pause(50, signal);
    }
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      if (this.#pid) signalGroup(this.#pid, signal);
      await within(this.service.stopMs ?? 3000, this.#loop, null);
    }
  }

  async #keepRunning(stopping: AbortSignal): Promise<void> {
    for (let deaths = 1; !stopping.aborted; deaths++) {
      const startedAt = Date.now();
      const death = (this.#lastExit = await this.#runOnce());
      if (this.#stopping.signal.aborted) return;
      if (Date.now() - startedAt > STABLE_MS) deaths = 1;
      this.log.warn({ service: this.service.name }, `${this.service.name} died (${death}); starting it again`);
      await pause(backoffMs(deaths, 500, 30_000), stopping);
    }
  }

  /** Resolves to how it ended. */
  async #runOnce(): Promise<string> {
    const { program, args, env, onLine } = this.service;
    // In a group of its own, Ctrl-C does not reach it, and so things can be stopped in the right order.
    const child = execa(program, args, {
      env,
      detached: true,
      stdin: 'ignore',
      all: true,
      buffer: false,
      reject: false,
    });
    const { pid } = child;
    this.#lastLines = [];
    createInterface({ input: child.all }).on('line', (line) => {
      if (line.trim()) this.#lastLines = [...this.#lastLines.slice(-2), clip(line, 200)];
      onLine?.(line);
    });
    if (pid) {
      this.#pid = pid;
      this.pidFile.add(pid);
      // What it started would outlive it, and hold its pipes open.
      child.once('exit', () => signalGroup(pid, 'SIGKILL'));
    }
    const { signal, exitCode, code } = await child;
    this.#pid = undefined;
    if (pid) this.pidFile.remove(pid);
    return signal ?? [code ?? `exit code ${exitCode ?? '?'}`, ...this.#lastLines].join(': ');
  }
}
