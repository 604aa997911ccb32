import { rmSync } from 'node:fs';
import { lstat, mkdir, mkdtemp, open, rename, stat, type FileHandle } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { messageOf, SetupError, UsageError } from '../common/errors.js';
import { REPORT_MARK } from './report/html-report.js';
import { SCHEMES } from '../proxy/proxy.js';

const REPORT = 'report.html';
/** The report is put in place first, since it marks the folder as ours. */
const FILE_NAMES = [REPORT, 'results.jsonl', 'all.txt', ...SCHEMES.map((scheme) => `${scheme}.txt` as const)] as const;
type FileName = (typeof FILE_NAMES)[number];

/** The files of `--out`. They are written in a hidden folder and then renamed, so no reader sees half a file. */
export class OutFolder {
  readonly #files = new Map<FileName, FileHandle>();
  readonly #removeDraft = () => rmSync(this.draft, { recursive: true, force: true });

  private constructor(
    private readonly path: string,
    private readonly draft: string,
    private readonly hasEarlierOutput: boolean,
  ) {
    process.on('exit', this.#removeDraft);
  }

  /** Throws a UsageError if the folder cannot be written, or if one of `inputs` or another user's file would be replaced. */
  static async open(path: string, inputs: readonly string[]): Promise<OutFolder> {
    try {
      await mkdir(path, { recursive: true });
      const hasEarlierOutput = await checkReplaceable(path, inputs);
      const folder = new OutFolder(path, await mkdtemp(join(path, '.unfinished-')), hasEarlierOutput);
      for (const name of FILE_NAMES) {
        // All but the report hold passwords. A mode that the user has set stays.
        const mode = (await stat(join(path, name)).catch(() => null))?.mode ?? (name === REPORT ? 0o666 : 0o600);
        folder.#files.set(name, await open(join(folder.draft, name), 'ax', mode));
      }
      return folder;
    } catch (error) {
      throw new UsageError(`cannot use --out ${path}: ${messageOf(error)}`);
    }
  }

  async append(name: FileName, text: string): Promise<void> {
    if (text !== '') await this.#writing(name, () => this.#files.get(name)?.appendFile(text));
  }

  /** Resolves to the folder that holds the files. Those of an unfinished run go beside earlier output, not over it. */
  async publish(finished: boolean): Promise<string> {
    for (const [name, file] of this.#files) await this.#writing(name, () => file.sync());
    await this.#close();
    if (!finished && this.hasEarlierOutput) {
      const beside = join(this.path, basename(this.draft).slice(1));
      await rename(this.draft, beside);
      return beside;
    }
    for (const name of FILE_NAMES) await rename(join(this.draft, name), join(this.path, name));
    return this.path;
  }

  /** Removes whatever was not published. */
  async discard(): Promise<void> {
    await this.#close();
    this.#removeDraft();
    process.off('exit', this.#removeDraft);
  }

  async #close(): Promise<void> {
    for (const file of this.#files.values()) await file.close();
    this.#files.clear();
  }

  async #writing(name: FileName, write: () => Promise<void> | undefined): Promise<void> {
    try {
      await write();
    } catch (error) {
      const file = join(this.path, name);
      throw new SetupError(`cannot write ${file}, so the folder was left as it was: ${messageOf(error)}`);
    }
  }
}

/** Resolves to whether the folder holds the output of an earlier run. */
async function checkReplaceable(path: string, inputs: readonly string[]): Promise<boolean> {
  const inputFiles = await Promise.all(
    inputs.map((input) => stat(input === '-' ? '/dev/stdin' : input).catch(() => null)),
  );
  const present: FileName[] = [];
  for (const name of FILE_NAMES) {
    const file = await lstat(join(path, name)).catch(() => null);
    if (!file) continue;
    if (!file.isFile()) throw new Error(`${name} in it is not a plain file; choose another folder`);
    if (inputFiles.some((input) => input?.dev === file.dev && input.ino === file.ino))
      throw new Error(`it would replace ${name}, which this command reads; choose another folder`);
    present.push(name);
  }
  if (present.length === 0) return false;
  // The user may have moved the report away, to send it.
  const ours = present.includes(REPORT) ? await isReport(join(path, REPORT)) : present.length === FILE_NAMES.length - 1;
  if (ours) return true;
  throw new Error(`it would replace ${present.join(', ')}, which --out did not write; choose another folder`);
}

async function isReport(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read({ buffer: Buffer.alloc(256) }).finally(() => file.close());
  return buffer.includes(REPORT_MARK);
}
