import { createFormatter } from './formatter.js';
import { HtmlReport, type ReportText } from './report/html-report.js';
import type { Row } from './compared-lists.js';
import { SCHEMES } from '../proxy/proxy.js';
import { onlyWorking } from '../result/filter.js';
import { inBatches } from './printer.js';
import { OutFolder } from './folder.js';
import { Selection, type Wanted } from './selection.js';

const [URLS, HOSTPORTS, JSON_LINES] = [createFormatter('url'), createFormatter('hostport'), createFormatter('jsonl')];

/** What `--out` writes: lists of the working proxies, and every result as JSON lines and as a report. */
export class FolderOutput {
  /** Where the files are, once they are written. */
  writtenTo: string | null = null;
  readonly working: Selection;
  readonly #every: Selection;
  readonly #report = new HtmlReport();
  #writeFailed = false;

  private constructor(
    private readonly folder: OutFolder,
    wanted: Wanted,
  ) {
    this.working = new Selection({
      ...wanted,
      status: onlyWorking(wanted.status),
      oncePerProxy: true,
    });
    this.#every = new Selection({ ...wanted, limit: undefined });
  }

  static async open(path: string, wanted: Wanted, inputs: readonly string[]): Promise<FolderOutput> {
    return new FolderOutput(await OutFolder.open(path, inputs), wanted);
  }

  get wantsMore(): boolean {
    return this.working.wantsMore;
  }

  add(rows: readonly Row[]): Promise<void> {
    return this.#write(this.working.add(rows), this.#every.add(rows));
  }

  async end(finished: boolean, text: ReportText): Promise<void> {
    if (this.#writeFailed) return;
    await this.#write(this.working.end(), this.#every.end());
    await this.folder.append('report.html', this.#report.page(text));
    this.writtenTo = await this.folder.publish(finished);
  }

  discard(): Promise<void> {
    return this.folder.discard();
  }

  async #write(working: readonly Row[], every: readonly Row[]): Promise<void> {
    for (const { result, group } of every) this.#report.add(result, group);
    try {
      for (const rows of inBatches(every)) await this.folder.append('results.jsonl', textOf(rows, JSON_LINES));
      await this.folder.append('all.txt', textOf(working, URLS));
      for (const scheme of SCHEMES) {
        const speaking = working.filter(({ result }) => result.protocols.includes(scheme));
        const asThatScheme = speaking.map(({ result }) => ({ result: { ...result, protocols: [scheme] } }));
        await this.folder.append(`${scheme}.txt`, textOf(asThatScheme, HOSTPORTS));
      }
    } catch (error) {
      this.#writeFailed = true;
      throw error;
    }
  }
}

function textOf(rows: readonly Row[], formatter: typeof URLS): string {
  return rows.map(({ result }) => formatter.row(result)).join('');
}
