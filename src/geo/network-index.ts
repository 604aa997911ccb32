/*
 * A compact file that says which network announces an address. The build writes it from 65 MB of CSV.
 *
 *   header     one line of JSON
 *   IPv4 table sorted rows of a 4-byte first address and a 4-byte position in the names
 *   IPv6 table the same, with 16-byte addresses
 *   names      lines of "ASN name"
 *
 * A row holds until the next row's address. Position 0, an empty line, stands for a gap that nobody announces.
 */
import ipaddr from 'ipaddr.js';

export const INDEX_FILE = 'dist/networks.bin';
export const INDEX_VERSION = 1;

export interface NetworkName {
  asn: number;
  name: string;
}

export interface AddressRange extends NetworkName {
  first: bigint;
  last: bigint;
}

interface Header {
  version: number;
  /** The version of the package that the data came from. */
  source: string;
  credit: string;
  ipv4Bytes: number;
  ipv6Bytes: number;
}

const POSITION_BYTES = 4;

export class NetworkIndex {
  readonly header: Header;
  readonly #tables: Record<'ipv4' | 'ipv6', Buffer>;
  readonly #names: Buffer;

  constructor(file: Buffer) {
    const ipv4At = file.indexOf('\n') + 1;
    this.header = JSON.parse(file.toString('utf8', 0, ipv4At)) as Header;
    const ipv6At = ipv4At + this.header.ipv4Bytes;
    const namesAt = ipv6At + this.header.ipv6Bytes;
    this.#tables = { ipv4: file.subarray(ipv4At, ipv6At), ipv6: file.subarray(ipv6At, namesAt) };
    this.#names = file.subarray(namesAt);
  }

  find(address: string): NetworkName | null {
    const parsed = ipaddr.process(address);
    const key = Buffer.from(parsed.toByteArray());
    const table = this.#tables[parsed.kind()];
    const rowBytes = key.length + POSITION_BYTES;

    // Finds how many rows start at or before the address.
    let low = 0;
    for (let high = table.length / rowBytes; low < high;) {
      const middle = (low + high) >>> 1;
      if (key.compare(table, middle * rowBytes, middle * rowBytes + key.length) >= 0) low = middle + 1;
      else high = middle;
    }
    const position = low === 0 ? 0 : table.readUInt32BE(low * rowBytes - POSITION_BYTES);
    if (position === 0) return null;

    const line = this.#names.toString('utf8', position, this.#names.indexOf('\n', position));
    return { asn: parseInt(line), name: line.slice(line.indexOf(' ') + 1) };
  }
}

/** The ranges of each family must be sorted by their first address. */
export function encodeNetworkIndex(
  ranges: Record<'ipv4' | 'ipv6', readonly AddressRange[]>,
  about: Pick<Header, 'source' | 'credit'>,
): Buffer {
  const positions = new Map<string, number>([['\n', 0]]);
  let namesBytes = 1;
  function positionOf({ asn, name }: NetworkName): number {
    const line = `${asn} ${name.replaceAll('\n', ' ')}\n`;
    if (!positions.has(line)) {
      positions.set(line, namesBytes);
      namesBytes += Buffer.byteLength(line);
    }
    return positions.get(line) ?? 0;
  }

  const ipv4 = encodeTable(ranges.ipv4, 4, positionOf);
  const ipv6 = encodeTable(ranges.ipv6, 16, positionOf);
  const header: Header = { version: INDEX_VERSION, ...about, ipv4Bytes: ipv4.length, ipv6Bytes: ipv6.length };
  const names = [...positions.keys()].join('');
  return Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), ipv4, ipv6, Buffer.from(names)]);
}

function encodeTable(ranges: readonly AddressRange[], addressBytes: number, positionOf: (of: NetworkName) => number) {
  const rows: [first: bigint, position: number][] = [];
  for (const range of ranges) {
    // Where ranges overlap, the later one wins, and the earlier one goes on after it.
    const covered = rows.splice(rows.findLastIndex(([first]) => first < range.first) + 1);
    const after = range.last + 1n;
    const [, resumed = 0] = covered.findLast(([first]) => first <= after) ?? rows.at(-1) ?? [];
    rows.push([range.first, positionOf(range)], [after, resumed], ...covered.filter(([first]) => first > after));
  }
  const hex = (value: bigint | number, bytes: number) => value.toString(16).padStart(2 * bytes, '0');
  const inRange = rows.filter(([first]) => first < 1n << BigInt(8 * addressBytes));
  return Buffer.from(inRange.map(([first, at]) => hex(first, addressBytes) + hex(at, POSITION_BYTES)).join(''), 'hex');
}
