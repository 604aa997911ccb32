import { EventEmitter } from 'node:events';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';

/** A session's id: when it runs out, in Unix seconds, and a random part. */
export const SESSION_ID = /^\d{1,12}-[\da-f]{24}$/;

/**
 * The sessions that were signed out of and have not run out yet. Each is an empty file, which a restart and another
 * panel see.
 */
export class EndedSessions extends EventEmitter {
  readonly #folder: string;
  readonly #unwritten = new Set<string>();

  constructor(
    dataDir: string,
    private readonly log: Log,
  ) {
    super();
    this.#folder = join(dataDir, 'ended-sessions');
    this.setMaxListeners(0);
  }

  has(id: string): boolean {
    return this.#unwritten.has(id) || existsSync(join(this.#folder, id));
  }

  /** Emits the id as an event. */
  add(id: string): void {
    try {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      writeFileSync(join(this.#folder, id), '');
      for (const old of readdirSync(this.#folder).filter(hasRunOut)) rmSync(join(this.#folder, old), { force: true });
    } catch (error) {
      this.#unwritten.add(id);
      this.log.warn({}, `a session stays ended only until the panel restarts: ${messageOf(error)}`);
    }
    this.emit(id);
  }
}

export function hasRunOut(id: string): boolean {
  return parseInt(id, 10) <= Date.now() / 1000;
}
