import { isIPv6 } from 'node:net';
import type { Reader, Response } from 'maxmind';
import { codeOf, UsageError } from '../common/errors.js';

export interface Database<Entry> {
  builtAt: Date;
  get(address: string): Entry | null;
}

/** For each flag, the kinds of database that lack what it is for. */
const WRONG_KIND = { '--geo-db': /^(?!.*city).*(asn|country)/i, '--asn-db': /^(?!.*asn).*(city|country)/i };

/** Every database of the whole internet knows these. They are only looked up in the file. */
const KNOWN_ADDRESSES = ['8.8.8.8', '1.1.1.1', '81.2.69.142', '128.101.101.101'];

/** Opens an mmdb file that the user named with `flag`. `read` gives null for an entry that it cannot use. */
export async function openDatabase<Entry>(
  file: string,
  flag: keyof typeof WRONG_KIND,
  read?: (entry: Entry) => unknown,
): Promise<Database<Entry>> {
  const refusal = (cause: string) => new UsageError(`cannot use ${flag} ${file}: ${cause}`);
  const reader = await readMmdb<Entry>(file).catch((error: unknown) => {
    throw refusal(codeOf(error) === 'ENOENT' ? 'no such file' : 'it is not a readable mmdb file');
  });
  const { databaseType, ipVersion, buildEpoch } = reader.metadata;
  if (WRONG_KIND[flag].test(databaseType))
    throw refusal(`it is a "${databaseType}" database, and ${flag === '--geo-db' ? 'a city' : 'an ASN'} one is needed`);
  const entries = KNOWN_ADDRESSES.flatMap((address) => reader.get(address) ?? []) as Entry[];
  if (read && entries.length > 0 && !entries.some(read)) {
    const fields = Object.keys(entries[0] ?? {}).join(', ');
    throw refusal(
      `its entries hold no ${flag === '--geo-db' ? 'coordinates' : 'AS number'} that can be read, only: ${fields}`,
    );
  }
  // The reader would look the first 32 bits of an IPv6 address up in a file for IPv4.
  return { builtAt: buildEpoch, get: (address) => (ipVersion === 4 && isIPv6(address) ? null : reader.get(address)) };
}

async function readMmdb<Entry>(file: string): Promise<Reader<Entry & Response>> {
  const { open } = await import('maxmind');
  return open<Entry & Response>(file);
}
