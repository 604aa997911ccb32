// How a command finds the `up` that runs beside it. Each `up` leaves its data folder's path in the default one.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { sameServer } from '../bus/address.js';
import { settingsSchema, type Settings } from '../settings/schema.js';
import { settingsOfUp } from './pid-file.js';

export type FoundSetting = 'data' | 'queue' | 'cache' | 'grid' | 'vnc' | 'stages' | 'portOffset';

const defaultData = () => settingsSchema.parse({}).data;
const pointersFolder = () => join(defaultData(), 'running');

/**
 * Writes the pointer, and returns the function that removes it. It never throws: without a pointer, commands only need
 * `--data`.
 */
export function leavePointer(data: string): () => void {
  const file = join(pointersFolder(), String(process.pid));
  try {
    mkdirSync(pointersFolder(), { recursive: true, mode: 0o700 });
    for (const old of pointers()) if (!settingsOfUp(old.data)) rmSync(old.file, { force: true });
    writeFileSync(file, resolve(data));
    return () => rmSync(file, { force: true });
  } catch {
    return () => undefined;
  }
}

/** The settings of each `up` that fits what the user has named. One on the default data folder rules out the others. */
export function runningUps({ data, queue, portOffset }: Settings, given: ReadonlySet<string>): Settings[] {
  const folders = new Set([resolve(data), ...(given.has('data') ? [] : pointers().map((pointer) => pointer.data))]);
  const fitting = [...folders].flatMap((folder) => {
    const found = settingsSchema.loose().safeParse(settingsOfUp(folder)).data;
    if (!found?.queue || (queue && !sameServer(queue, found.queue))) return [];
    return given.has('portOffset') && portOffset !== found.portOffset ? [] : [{ ...found, data: folder }];
  });
  return fitting[0]?.data === resolve(data) ? fitting.slice(0, 1) : fitting;
}

function pointers(): { file: string; data: string }[] {
  try {
    const files = readdirSync(pointersFolder()).map((name) => join(pointersFolder(), name));
    return files.map((file) => ({ file, data: readFileSync(file, 'utf8') }));
  } catch {
    return [];
  }
}
