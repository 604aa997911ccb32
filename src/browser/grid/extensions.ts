import { createHash, randomUUID } from 'node:crypto';
import { chmod, mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import AdmZip from 'adm-zip';
import { packageFile } from '../../common/package-files.js';
import { currentSecret } from '../../common/secret.js';
import type { Login, ProxyServer } from '../route/route.js';

export interface ProxySettings {
  format: 1;
  /** Null leaves Chrome on the blocking proxy that it started with. */
  server: ProxyServer | null;
  login: Login | null;
  webrtcPolicy: boolean;
}

export interface TimeshiftSettings {
  format: 1;
  timezone: string | null;
}

export interface Extension {
  /** Chrome derives it from the key in the manifest. */
  id: string;
  file: string;
  zip: Buffer;
}

const TEMPLATES = packageFile('chrome-plugins');
const MAX_FILES = 200;

/**
 * Packs a template with its settings as JSON. The zips hold logins, so only their owner may read them. With a secret,
 * those are not kept.
 */
export class ExtensionBuilder {
  #loginsDeleted: Promise<unknown> | undefined;

  constructor(
    private readonly folder: string,
    private readonly templates = TEMPLATES,
    private readonly maxFiles = MAX_FILES,
  ) {}

  proxy(settings: ProxySettings): Promise<Extension> {
    const { server, login } = settings;
    const name = server
      ? `proxy-${server.host.replace(/[^\w.-]/g, '_')}-${server.port}-${server.scheme}`
      : 'proxy-none';
    return this.#build('proxy', settings, login ? `${name}-${shortDigest(login)}` : name, !login || !currentSecret());
  }

  /** The first time zone with a given offset gets the plain file name. Any other zone's name also has a digest. */
  async timeshift(settings: TimeshiftSettings): Promise<Extension> {
    const name = `timeshift-${settings.timezone === null ? 'none' : offsetMinutes(settings.timezone)}`;
    const held = (await this.#read(name))?.settings ?? JSON.stringify(settings);
    return this.#build(
      'timeshift',
      settings,
      held === JSON.stringify(settings) ? name : `${name}-${shortDigest(settings)}`,
    );
  }

  async #build(template: string, settings: object, name: string, isKept = true): Promise<Extension> {
    if (currentSecret()) await (this.#loginsDeleted ??= this.#deleteLogins());
    const files = await readTemplate(join(this.templates, template));
    files.set('settings.json', JSON.stringify(settings));
    const stamp = sha256(JSON.stringify([...files]));
    const made = { id: idOf(files.get('manifest.json') ?? '{}'), file: this.#fileOf(name) };

    const cached = await this.#read(name);
    if (cached?.stamp === stamp) {
      await utimes(made.file, new Date(), new Date()).catch(() => undefined);
      return { ...made, zip: cached.zip };
    }
    const archive = new AdmZip();
    for (const [path, text] of files) archive.addFile(path, Buffer.from(text));
    archive.addZipComment(stamp);
    const zip = archive.toBuffer();
    if (isKept) await this.#store(made.file, zip);
    return { ...made, zip };
  }

  /** Null if the file is missing or damaged. */
  async #read(name: string): Promise<{ zip: Buffer; stamp: string; settings: string } | null> {
    try {
      const zip = await readFile(this.#fileOf(name));
      const archive = new AdmZip(zip);
      return archive.test()
        ? { zip, stamp: archive.getZipComment(), settings: archive.readAsText('settings.json') }
        : null;
    } catch {
      return null;
    }
  }

  async #store(file: string, zip: Buffer): Promise<void> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    await chmod(this.folder, 0o700);
    const draft = `${file}.${randomUUID()}`;
    await writeFile(draft, zip, { mode: 0o600 });
    await rename(draft, file);

    const paths = (await readdir(this.folder)).map((name) => join(this.folder, name));
    if (paths.length <= this.maxFiles) return;
    // Another worker may be removing the same files.
    const aged = await Promise.all(
      paths.map(async (path) => ({ path, ms: (await stat(path).catch(() => null))?.mtimeMs ?? 0 })),
    );
    const oldest = aged.sort((a, b) => b.ms - a.ms).slice(this.maxFiles);
    await Promise.all(oldest.map(({ path }) => rm(path, { force: true })));
  }

  /** Deletes the zips that were written before the secret was set. */
  async #deleteLogins(): Promise<unknown> {
    const names = (await readdir(this.folder).catch(() => [])).filter((name) => /^proxy-.*-[\da-f]{8}\.zip/.test(name));
    return Promise.all(names.map((name) => rm(join(this.folder, name), { force: true })));
  }

  #fileOf(name: string): string {
    return join(this.folder, `${name}.zip`);
  }
}

async function readTemplate(folder: string): Promise<Map<string, string>> {
  const names = (await readdir(folder)).sort();
  return new Map(
    await Promise.all(names.map(async (name) => [name, await readFile(join(folder, name), 'utf8')] as const)),
  );
}

function idOf(manifest: string): string {
  const { key = '' } = JSON.parse(manifest) as { key?: string };
  const digits = sha256(Buffer.from(key, 'base64')).slice(0, 32);
  return digits.replace(/./g, (digit) => 'abcdefghijklmnop'.charAt(parseInt(digit, 16)));
}

function offsetMinutes(timeZone: string): number {
  const text = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }).format();
  const [, sign = '+', hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(text) ?? [];
  return (sign === '+' ? 1 : -1) * (Number(hours) * 60 + Number(minutes));
}

function shortDigest(value: object): string {
  return sha256(JSON.stringify(value)).slice(0, 8);
}

function sha256(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('hex');
}
