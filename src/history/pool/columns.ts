/** A row of the `proxies` table, as COLUMNS_SQL reads it. */
export type Row = [
  id: number,
  revision: number,
  status: string,
  reason: string | null,
  anonymity: string | null,
  country: string | null,
  protocols: number,
  latency: number | null,
  score: number | null,
  uptime: number | null,
  checkedAt: number,
  words: string,
];

export const COLUMNS_SQL = `SELECT id, revision, status, reason, anonymity, country, protocols, latency, score,
  1.0 * passes / verdicts, checked_at, words FROM proxies`;

/** A column of few distinct names, stored as their numbers. Number 0 is null. */
export class Labels {
  readonly names: (string | null)[] = [null];
  codes = new Uint16Array(0);
  readonly #numbers = new Map<string | null, number>([[null, 0]]);

  set(slot: number, name: string | null): void {
    let code = this.#numbers.get(name);
    if (code === undefined && this.names.length <= 0xffff) this.#numbers.set(name, (code = this.names.push(name) - 1));
    this.codes[slot] = code ?? 0;
  }
}

/** What filters and sorts need to know of every proxy, one array a field, in the order of ids. NaN is null. */
export class Columns {
  size = 0;
  readonly labels = { status: new Labels(), reason: new Labels(), anonymity: new Labels(), country: new Labels() };
  readonly numbers = {
    id: new Float64Array(0),
    latency: new Float64Array(0),
    score: new Float64Array(0),
    uptime: new Float64Array(0),
    checked: new Float64Array(0),
  };
  protocols = new Uint8Array(0);
  readonly words: string[] = [];
  /** The `pairBits` of each proxy's words. */
  pairs = new Int32Array(0);

  get lastId(): number {
    return this.idAt(this.size - 1);
  }

  idAt(slot: number): number {
    return this.numbers.id[slot] ?? 0;
  }

  /** The row's id must be above `lastId`. */
  add(row: Row): void {
    if (this.size === this.protocols.length) this.#grow(Math.ceil(this.size * 1.5) + 1024);
    this.#write(this.size++, row);
  }

  update(row: Row): void {
    let low = 0;
    for (let high = this.size; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.idAt(middle) < row[0]) low = middle + 1;
      else high = middle;
    }
    if (this.idAt(low) === row[0]) this.#write(low, row);
  }

  #write(slot: number, row: Row): void {
    const [id, , status, reason, anonymity, country, protocols, latency, score, uptime, checkedAt, words] = row;
    const { labels, numbers } = this;
    labels.status.set(slot, status);
    labels.reason.set(slot, reason);
    labels.anonymity.set(slot, anonymity);
    labels.country.set(slot, country);
    numbers.id[slot] = id;
    numbers.latency[slot] = latency ?? NaN;
    numbers.score[slot] = score ?? NaN;
    numbers.uptime[slot] = uptime ?? NaN;
    numbers.checked[slot] = checkedAt;
    this.protocols[slot] = protocols;
    this.words[slot] = words;
    this.pairs[slot] = pairBits(words);
  }

  #grow(capacity: number): void {
    for (const column of Object.values(this.labels)) column.codes = filled(new Uint16Array(capacity), column.codes);
    for (const name of Object.keys(this.numbers) as (keyof Columns['numbers'])[]) {
      this.numbers[name] = filled(new Float64Array(capacity), this.numbers[name]);
    }
    this.protocols = filled(new Uint8Array(capacity), this.protocols);
    this.pairs = filled(new Int32Array(capacity), this.pairs);
  }
}

/** One bit for each pair of neighbouring characters. A text has all the bits of its parts, which spares a search most rows. */
export function pairBits(text: string): number {
  let bits = 0;
  for (let at = 1; at < text.length; at++) bits |= 1 << ((7 * text.charCodeAt(at - 1) + text.charCodeAt(at)) % 32);
  return bits;
}

function filled<T extends Uint8Array | Uint16Array | Int32Array | Float64Array>(target: T, source: T): T {
  target.set(source);
  return target;
}
