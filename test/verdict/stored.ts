import { readdirSync, readFileSync } from 'node:fs';
import { readRecord } from '../../src/verdict/stored-record.js';

const FOLDER = new URL('fixtures/', import.meta.url);

/** Each file is the output of `proxybus explain PROXY --json`, of any release. To add a case, save one there. */
export const STORED = readdirSync(FOLDER).map((name) => {
  const { result, record } = JSON.parse(readFileSync(new URL(name, FOLDER), 'utf8'));
  return { name, result, asSaved: record, record: readRecord(record) };
});

export function storedRecord(name: string) {
  return structuredClone(STORED.find((stored) => stored.name === `${name}.json`).record);
}
