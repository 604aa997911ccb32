import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openLists, parseList } from '../../src/lists/read.js';

/** A proxy as one string that hides no part, for short expectations. */
export function show({ scheme, host, port, user, pass }) {
  return [scheme, host, port, user !== null || pass !== null ? `${user}|${pass}` : null].filter(Boolean).join(' ');
}

/** The proxies of a list, then its skipped lines. */
export async function read(input, options?) {
  const { proxies, skipped } = await parseList(input, options);
  return [...proxies.map(show), ...skipped.map(({ line, cause }) => `line ${line}: ${cause}`)];
}

/** As `read`, followed by the warnings. */
export async function readWithWarnings(input, options?) {
  const { warnings } = await parseList(input, options);
  return [...(await read(input, options)), ...warnings.map(({ line, message }) => `warning ${line}: ${message}`)];
}

export async function readAll(sources, options?) {
  const reading = await openLists(sources, options);
  const proxies = [];
  for await (const batch of reading.batches) proxies.push(...batch.map(show));
  return { proxies, counts: reading.counts };
}

export function tempFile(content, name = 'list.txt') {
  const folder = mkdtempSync(join(tmpdir(), 'proxybus-lists-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export function write(formatter, items) {
  return formatter.start() + items.map((item) => formatter.row(item)).join('') + formatter.end();
}

export function plainLines(amount) {
  return Array.from({ length: amount }, (_, n) => `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}:8080\n`).join('');
}
