// Writes the file that src/geo/address-index.ts describes and reads.
import { deflateRawSync } from 'node:zlib';
import { ADDRESS_BYTES, LINE_NUMBER_BYTES, LINES_PER_BLOCK } from '../../dist/geo/address-index.js';

/** A look-up unpacks one pair of blocks. Larger ones would pack a little better. */
const RANGES_PER_BLOCK = 2048;

export const GAP = 0;

export class IndexWriter {
  #numbers = new Map([['', GAP]]);
  #firsts = [];
  /** For each pair of blocks: its deflated addresses, and its lines' numbers. */
  #pairs = [];
  #addresses = Buffer.alloc(RANGES_PER_BLOCK * (1 + ADDRESS_BYTES));
  #used = 0;
  #lines = [];
  #lastAddress = Buffer.alloc(ADDRESS_BYTES);
  #lastNumber = GAP;

  /** The number of the line that has these fields. */
  line(...fields) {
    const line = fields.map((field) => String(field).replace(/[\t\n]/g, ' ')).join('\t');
    if (!this.#numbers.has(line)) this.#numbers.set(line, this.#numbers.size);
    return this.#numbers.get(line);
  }

  /** That line holds from this address on. Each address must be higher than the one before. */
  add(address, number) {
    if (number === this.#lastNumber) return;
    if (this.#lines.length === RANGES_PER_BLOCK) this.#endPair();
    if (this.#lines.length === 0) this.#firsts.push(address.toString('hex'));

    let [shared, end] = [0, ADDRESS_BYTES];
    while (address[shared] === this.#lastAddress[shared] && shared < ADDRESS_BYTES - 1) shared++;
    while (end > shared + 1 && address[end - 1] === 0) end--;
    this.#addresses[this.#used++] = 16 * shared + end - shared - 1;
    this.#addresses[this.#used++] = address[shared] - this.#lastAddress[shared];
    for (let byte = shared + 1; byte < end; byte++) this.#addresses[this.#used++] = address[byte];
    this.#lines.push(number);
    this.#lastAddress.set(address);
    this.#lastNumber = number;
  }

  /** Ranges of `{ first, last, number }` with BigInt addresses, sorted by `first`. Where they overlap, the later one wins. */
  addRanges(ranges) {
    const rows = [];
    for (const { first, last, number } of ranges) {
      const covered = rows.splice(rows.findLastIndex(([start]) => start < first) + 1);
      const after = last + 1n;
      const [, resumed = GAP] = covered.findLast(([start]) => start <= after) ?? rows.at(-1) ?? [];
      rows.push([first, number], [after, resumed], ...covered.filter(([start]) => start > after));
    }
    const address = Buffer.alloc(ADDRESS_BYTES);
    for (const [start, number] of rows.filter(([start]) => start < 1n << 128n)) {
      address.writeBigUInt64BE(start >> 64n, 0);
      address.writeBigUInt64BE(BigInt.asUintN(64, start), 8);
      this.add(address, number);
    }
  }

  /** The whole file. */
  finish({ source, credit }) {
    if (this.#lines.length > 0) this.#endPair();
    // Sorted lines pack into half the room.
    const lines = [...this.#numbers.keys()].sort();
    const sortedAt = new Uint32Array(lines.length);
    lines.forEach((line, at) => (sortedAt[this.#numbers.get(line)] = at));

    const blocks = this.#pairs.flatMap(({ addresses, numbers }) => {
      const bytes = Buffer.alloc(numbers.length * LINE_NUMBER_BYTES);
      numbers.forEach((number, at) => bytes.writeUIntBE(sortedAt[number], at * LINE_NUMBER_BYTES, LINE_NUMBER_BYTES));
      return [addresses, deflateRawSync(bytes)];
    });
    for (let at = 0; at < lines.length; at += LINES_PER_BLOCK)
      blocks.push(deflateRawSync(lines.slice(at, at + LINES_PER_BLOCK).join('\n')));
    let end = 0;
    const header = { source, credit, firsts: this.#firsts, ends: blocks.map(({ length }) => (end += length)) };
    return Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), ...blocks]);
  }

  #endPair() {
    this.#pairs.push({ addresses: deflateRawSync(this.#addresses.subarray(0, this.#used)), numbers: this.#lines });
    this.#lastAddress.fill(0);
    this.#used = 0;
    this.#lines = [];
  }
}
