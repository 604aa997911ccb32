import type { BrowserDriver, Page, Visit } from '../../browser/driver.js';
import { Condition } from '../../common/async.js';

/** Keeps a visit open between the loop's requests. The driver only lends its page to a function. */
export class OpenVisit {
  readonly #changed = new Condition();
  readonly #ended: Promise<void>;
  #task: ((page: Page) => Promise<void>) | null = null;
  #page: Page | null = null;
  #isClosed = false;

  constructor(
    driver: BrowserDriver,
    readonly visit: Visit,
    signal: AbortSignal,
  ) {
    this.#ended = driver.visit(visit, signal, (page) => this.#serve(page));
    // A fault is thrown from the next call.
    this.#ended.catch(() => undefined);
  }

  /** Runs `work` on the page. If the grid loses that page meanwhile, it runs again on the next. */
  use<T>(work: (page: Page) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#task = async (page) => {
        const outcome = await work(page);
        if (page !== this.#page) return;
        this.#task = null;
        resolve(outcome);
      };
      this.#ended.catch(reject);
      this.#changed.notifyAll();
    });
  }

  /** Rejects if Chrome failed at any time during the visit. */
  close(): Promise<void> {
    this.#isClosed = true;
    this.#changed.notifyAll();
    return this.#ended;
  }

  async #serve(page: Page): Promise<void> {
    this.#page = page;
    while (!this.#isClosed && page === this.#page) await (this.#task ? this.#task(page) : this.#changed.wait());
  }
}
