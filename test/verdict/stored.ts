import { readdirSync, readFileSync } from 'node:fs';

const FOLDER = new URL('fixtures/', import.meta.url);

/** Each file is the output of `proxybus explain PROXY --json`. To add a case, save one there. */
export const STORED = readdirSync(FOLDER).map((name) => ({
  name,
  ...JSON.parse(readFileSync(new URL(name, FOLDER), 'utf8')),
}));

export function storedRecord(name: string) {
  return structuredClone(STORED.find((stored) => stored.name === `${name}.json`).record);
}
