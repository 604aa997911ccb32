// A step of the build: turns the AS data, a development dependency, into the index that is shipped.
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { NETWORKS_CREDIT } from '../dist/geo/credits.js';
import { encodeNetworkIndex, INDEX_FILE, INDEX_VERSION, NetworkIndex } from '../dist/geo/network-index.js';
import { root } from './setup.js';

const PACKAGE = '@ip-location-db/asn';
const require = createRequire(import.meta.url);
const source = require(`${PACKAGE}/package.json`).version;
const file = join(root, INDEX_FILE);

function isUpToDate() {
  const header = existsSync(file) && new NetworkIndex(readFileSync(file)).header;
  return header.version === INDEX_VERSION && header.source === source;
}

function rangesOf(family) {
  return parse(readFileSync(require.resolve(`${PACKAGE}/asn-${family}-num.csv`)))
    .map(([first, last, asn, name]) => ({ first: BigInt(first), last: BigInt(last), asn: Number(asn), name }))
    .sort((a, b) => Number(a.first - b.first));
}

if (!isUpToDate()) {
  const credit = `${NETWORKS_CREDIT}, under CC BY 4.0; converted from the CSV files of ${PACKAGE}`;
  const index = encodeNetworkIndex({ ipv4: rangesOf('ipv4'), ipv6: rangesOf('ipv6') }, { source, credit });
  writeFileSync(`${file}.part`, index);
  renameSync(`${file}.part`, file);
}
