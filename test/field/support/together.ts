// Checks a table of proxies in one run, and makes a test of each row. Deadlines then run out side by side.
import { beforeAll, expect, it } from 'vitest';
import { explanation } from '../../../src/cli/explanation.js';
import { timelineOf } from '../../../src/verdict/timeline.js';
import { checkWithRecords, verdictOf } from '../../support/checking.js';
import { useScope } from '../../support/scope.js';

let placesGiven = 0;

/** An address to listen on and one to leave from. No two proxies share either, so none is paced with another. */
export function newPlace() {
  const index = placesGiven++;
  const ending = `${Math.floor(index / 250)}.${(index % 250) + 1}`;
  return { host: `127.40.${ending}`, exit: `127.41.${ending}` };
}

/**
 * A row is `[name, start, expected, listing]`.
 * - `start` gets a place and starts the proxy.
 * - `expected` is matched against the Result with `verdict` and `words` added. A function gets the proxy and gives it.
 * - `listing` turns the address into a line or several. By default the line is the bare address.
 */
export function checkTogether(optionsFor, rows) {
  const { own } = useScope('all');
  const proxies = [];
  let results;

  beforeAll(async () => {
    for (const [, start, , listing = (address) => address] of rows) {
      const place = newPlace();
      const server = await own(start(place));
      proxies.push({ server, exit: place.exit, lines: [listing(server.address)].flat() });
    }
    const lines = proxies.flatMap((proxy) => proxy.lines);
    results = await checkWithRecords(lines, optionsFor());
  }, 240_000);

  it.each(rows.map(([name, , expected], index) => [name, expected, index]))('%s', (_name, expected, index) => {
    const { server, exit, lines } = proxies[index];
    const found = results.filter(({ host, port }) => `${host}:${port}` === server.address).map(described);
    expect(found).toHaveLength(lines.length);
    for (const result of found) {
      const wanted = typeof expected === 'function' ? expected({ ...server, exit }) : expected;
      expect(result, explanation(result, timelineOf(result.record))).toMatchObject(wanted);
    }
  });
}

/** `words` is all that the Result says in prose. */
export function described(result) {
  return {
    ...result,
    verdict: verdictOf(result),
    words: [result.detail, ...result.evidence].filter(Boolean).join(' | '),
  };
}

export function listedAs(prefix: string) {
  return (address: string) => `${prefix}${address}`;
}

/** Text that matches every pattern, in any order. */
export function saying(...patterns: (RegExp | string)[]) {
  const holds = (text) => (pattern) => (typeof pattern === 'string' ? text.includes(pattern) : pattern.test(text));
  return expect.toSatisfy((text) => patterns.every(holds(text)), `text with ${patterns.join(' and ')}`);
}

export function anythingBut(value) {
  return expect.toSatisfy((found) => found !== value, `anything but ${value}`);
}

/** The options that name our judge as both the plain and the TLS one. */
export function bothWays(judge) {
  return { judge: [judge.url, judge.tlsUrl], ca: judge.caFile };
}
