// Turns the AS data, a development dependency, into the index that is shipped.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { BUNDLED } from '../../dist/geo/address-index.js';
import { NETWORKS_CREDIT } from '../../dist/geo/credits.js';
import { IndexWriter } from './index-writer.js';

const PACKAGE = '@ip-location-db/asn';
const OFFSETS = { ipv4: 0xffffn << 32n, ipv6: 0n };
/** Only the name is ever quoted. A CSV parser would take five times as long as the rest. */
const ROW = /^(\d+),(\d+),(\d+,.*)$/gm;
const require = createRequire(import.meta.url);
const writer = new IndexWriter();
const numbers = new Map();

function numberOf(network) {
  if (!numbers.has(network)) {
    const [, asn, quoted, plain] = /^(\d+),(?:"(.*)"|(.*))$/.exec(network);
    numbers.set(network, writer.line(asn, plain ?? quoted.replaceAll('""', '"')));
  }
  return numbers.get(network);
}

const ranges = Object.entries(OFFSETS).flatMap(([family, offset]) =>
  Array.from(readFileSync(require.resolve(`${PACKAGE}/asn-${family}-num.csv`), 'utf8').matchAll(ROW), (row) => ({
    first: offset + BigInt(row[1]),
    last: offset + BigInt(row[2]),
    number: numberOf(row[3]),
  })),
);
writer.addRanges(ranges.sort((a, b) => Number(a.first - b.first)));

const credit = `${NETWORKS_CREDIT}, under CC BY 4.0; converted from the CSV files of ${PACKAGE}`;
writeFileSync(BUNDLED.networks, writer.finish({ source: require(`${PACKAGE}/package.json`).version, credit }));
