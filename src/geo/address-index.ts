/*
 * A compact file that holds a line of text for each range of addresses. scripts/build/index-writer.js writes it.
 *
 * A line of JSON is followed by deflated blocks. First come pairs of blocks: the first address of each range, and the number
 * of its line. A range lasts until the next begins. Then come the lines, LINES_PER_BLOCK at a time. An empty line is a gap.
 *
 * Addresses have 16 bytes, and IPv4 ones are mapped into IPv6. Each leaves out the bytes that it shares with the one before it
 * in its block, and the zeros at its end. One byte gives both counts: 16 × shared + written − 1. The first written byte
 * is the difference from the address before.
 */
import { readFile } from 'node:fs/promises';
import { inflateRawSync } from 'node:zlib';
import ipaddr from 'ipaddr.js';
import { messageOf, SetupError } from '../common/errors.js';
import { packageFile } from '../common/package-files.js';

export const ADDRESS_BYTES = 16;
export const LINE_NUMBER_BYTES = 3;
export const LINES_PER_BLOCK = 512;
export const BUNDLED = { places: 'dist/places.bin', networks: 'dist/networks.bin' };

interface Header {
  /** The version of the package that the data came from. */
  source: string;
  credit: string;
  /** The first address of each pair of blocks, in hex. */
  firsts: string[];
  /** Where each block ends, counted from the end of the header. */
  ends: number[];
}

const bundled = new Map<string, Promise<AddressIndex>>();

/** It is read when first needed, and then kept. */
export function bundledIndex(name: keyof typeof BUNDLED): Promise<AddressIndex> {
  const read = async () => {
    try {
      return new AddressIndex(await readFile(packageFile(BUNDLED[name])));
    } catch (error) {
      bundled.delete(name);
      throw new SetupError(`cannot read the bundled ${name} (${messageOf(error)}): build or install proxybus again`);
    }
  };
  const index = bundled.get(name) ?? read();
  bundled.set(name, index);
  return index;
}

export class AddressIndex {
  readonly header: Header;
  readonly #blocks: Buffer;

  constructor(file: Buffer) {
    const blocksAt = file.indexOf('\n') + 1;
    this.header = JSON.parse(file.toString('utf8', 0, blocksAt)) as Header;
    this.#blocks = file.subarray(blocksAt);
  }

  /** The fields of the address's line. Null in a gap. */
  find(address: string): string[] | null {
    const parsed = ipaddr.parse(address);
    const key = Buffer.from((parsed instanceof ipaddr.IPv4 ? parsed.toIPv4MappedAddress() : parsed).toByteArray());
    const { firsts } = this.header;
    const hex = key.toString('hex');
    const pair = firsts.findLastIndex((first) => first <= hex);
    if (pair < 0) return null;

    const range = rangeOf(key, this.#block(2 * pair));
    const number = this.#block(2 * pair + 1).readUIntBE(range * LINE_NUMBER_BYTES, LINE_NUMBER_BYTES);
    const lines = this.#block(2 * firsts.length + Math.floor(number / LINES_PER_BLOCK));
    const line = lines.toString().split('\n')[number % LINES_PER_BLOCK];
    return line ? line.split('\t') : null;
  }

  #block(number: number): Buffer {
    const { ends } = this.header;
    return inflateRawSync(this.#blocks.subarray(ends[number - 1] ?? 0, ends[number]));
  }
}

/** The position in a block of the last range that begins at or before the key. */
function rangeOf(key: Buffer, addresses: Buffer): number {
  const first = Buffer.alloc(ADDRESS_BYTES);
  let range = -1;
  for (let at = 0; at < addresses.length; range++) {
    const counts = addresses.readUInt8(at++);
    const [shared, end] = [counts >> 4, (counts >> 4) + (counts & 15) + 1];
    first[shared] = first.readUInt8(shared) + addresses.readUInt8(at++);
    for (let byte = shared + 1; byte < ADDRESS_BYTES; byte++) first[byte] = byte < end ? addresses.readUInt8(at++) : 0;
    if (first.compare(key) > 0) break;
  }
  return range;
}
