import { Condition } from '../../common/async.js';

/** More than any message that is read whole. */
const MAX_WAITING_BYTES = 2 * 1024 * 1024;

/** Bytes that arrive in any pieces, to be read in exact amounts. */
export class Bytes {
  #waiting: Buffer = Buffer.alloc(0);
  #failure: Error | null = null;
  readonly #changed = new Condition();

  add(chunk: Buffer): void {
    if (this.#waiting.length + chunk.length > MAX_WAITING_BYTES) this.end(new Error('a message is too long'));
    if (!this.#failure) this.#waiting = Buffer.concat([this.#waiting, chunk]);
    this.#changed.notifyAll();
  }

  end(why: Error): void {
    this.#failure ??= why;
    this.#changed.notifyAll();
  }

  /** Whatever has arrived: one byte at least. */
  async takeAll(): Promise<Buffer> {
    const first = await this.take(1);
    return Buffer.concat([first, await this.take(this.#waiting.length)]);
  }

  async take(length: number): Promise<Buffer> {
    while (this.#waiting.length < length) {
      if (this.#failure) throw this.#failure;
      await this.#changed.wait();
    }
    const taken = this.#waiting.subarray(0, length);
    this.#waiting = this.#waiting.subarray(length);
    return taken;
  }
}
