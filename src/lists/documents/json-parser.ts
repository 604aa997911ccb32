import { grouped } from '../../common/text.js';
import type { Emit, ListParser } from '../entry.js';
import { LIMITS, ListError, megabytes, TOO_DEEP } from '../limits.js';
import type { GivenColumns } from '../syntax/given-columns.js';
import { createRowReader } from '../syntax/table.js';
import { readJson } from './json-value.js';

/**
 * Cuts a JSON document into its outer values, so that an array of any length streams and a broken item costs only
 * itself. JSON.parse reads each value.
 */
export class JsonParser implements ListParser {
  #line = 1;
  #depth = 0;
  #fields = 0;
  #inOuterArray = false;
  #state: 'code' | 'string' | 'escape' | 'comment' = 'code';
  /** The text of the current value from earlier pieces; null between values. */
  #value: string | null = null;
  #valueLine = 1;
  readonly #readCells;

  constructor(
    private readonly emit: Emit,
    private readonly given?: GivenColumns,
  ) {
    this.#readCells = createRowReader(given);
  }

  write(text: string): void {
    let start = 0;
    for (let index = 0; index < text.length; index++) {
      const char = text.charAt(index);
      if (char === '\n') this.#line++;
      if (this.#state !== 'code') {
        this.#skip(char);
        continue;
      }

      if (this.#value === null) {
        if (!this.#startsValue(char)) continue;
        this.#value = '';
        this.#valueLine = this.#line;
        start = index;
      }
      if (this.#endsValue(char)) this.#finish(text.slice(start, char === ',' ? index : index + 1));
      else if (this.#depth < 0) {
        this.#inOuterArray = false;
        this.#finish(text.slice(start, index));
      }
    }
    if (this.#value !== null) this.#append(text.slice(start));
  }

  end(): void {
    if (this.#value !== null && this.#depth === 0 && this.#state === 'code') this.#finish('');
    if (this.#value === null && !this.#inOuterArray) return;
    const line = this.#value === null ? this.#line : this.#valueLine;
    this.emit({ cause: 'the JSON is cut short: a bracket or quote is never closed', cutShort: true }, line);
  }

  #skip(char: string): void {
    if (char === '\n') this.#state = 'code';
    else if (this.#state === 'escape') this.#state = 'string';
    else if (this.#state === 'string') this.#state = char === '\\' ? 'escape' : char === '"' ? 'code' : 'string';
  }

  #startsValue(char: string): boolean {
    if (char === '/' || char === '#') this.#state = 'comment';
    else if (char === (this.#inOuterArray ? ']' : '[')) this.#inOuterArray = !this.#inOuterArray;
    else return !/[\s,\0]/.test(char);
    return false;
  }

  #endsValue(char: string): boolean {
    if (char === ',' || char === '[' || char === '{') this.#fields++;
    if (char === '"') this.#state = 'string';
    else if (char === '/') this.#state = 'comment';
    else if (char === '}' || char === ']') return --this.#depth === 0;
    else if (char === '{' || char === '[') {
      if (++this.#depth > LIMITS.depth) throw new ListError(TOO_DEEP, this.#line);
    }
    return this.#depth === 0 && (char === ',' || char === '\n');
  }

  #append(text: string): string {
    this.#value = (this.#value ?? '') + text;
    if (this.#value.length <= LIMITS.jsonValueLength && this.#fields <= LIMITS.jsonValueFields) return this.#value;
    const limit = `${megabytes(LIMITS.jsonValueLength)} or ${grouped(LIMITS.jsonValueFields)} fields`;
    throw new ListError(`one JSON value has more than ${limit}: use JSON Lines or a plain array`, this.#valueLine);
  }

  #finish(lastPiece: string): void {
    const entries = readJson(this.#append(lastPiece), this.#valueLine, this.#readCells, this.given);
    this.#value = null;
    this.#depth = 0;
    this.#fields = 0;
    for (const entry of entries) this.emit(entry, this.#valueLine + (entry.linesDown ?? 0));
  }
}
