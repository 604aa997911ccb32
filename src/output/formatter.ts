import { printable } from '../common/text.js';
import { proxyUrl, type Proxy } from '../proxy/proxy.js';
import { RESULT_COLUMNS, type Cell } from '../result/fields.js';
import { usableProxy, withoutRecord, type Result } from '../result/result.js';
import { csvRow } from './formats/csv.js';
import { hostport } from './formats/hostport.js';
import { proxyTable, resultTable, type TableOptions } from './formats/table.js';

export const FORMATS = ['table', 'url', 'hostport', 'jsonl', 'json', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

/** Print `start()`, then `row()` for each item, then `end()`. */
export interface Formatter<Item> {
  start(): string;
  row(item: Item): string;
  end(): string;
}

type CsvColumns<Item> = Record<string, (item: Item) => Cell>;

const PROXY_COLUMNS: CsvColumns<Proxy> = {
  proxy: proxyUrl,
  scheme: ({ scheme }) => scheme,
  host: ({ host }) => host,
  port: ({ port }) => port,
  user: ({ user }) => user,
  pass: ({ pass }) => pass,
  claimedCountry: ({ claimedCountry }) => claimedCountry,
};

/** Writes every result that it is given: filtering is the caller's job. */
export function createFormatter(format: Format, options: TableOptions = {}): Formatter<Result> {
  switch (format) {
    case 'table':
      return resultTable(options);
    case 'url':
      return lines(({ proxy }) => printable(proxy));
    case 'hostport':
      return lines((result) => hostport(usableProxy(result)));
    case 'jsonl':
      return lines(resultJson);
    case 'json':
      return jsonArray(resultJson);
    case 'csv':
      return csv(RESULT_COLUMNS);
  }
}

/** For proxies that have not been checked. */
export function createProxyFormatter(format: Format): Formatter<Proxy> {
  const proxyJson = ({ scheme, host, port, user, pass }: Proxy) => toJson({ scheme, host, port, user, pass });
  switch (format) {
    case 'table':
      return proxyTable();
    case 'url':
      return lines(proxyUrl);
    case 'hostport':
      return lines(hostport);
    case 'jsonl':
      return lines(proxyJson);
    case 'json':
      return jsonArray(proxyJson);
    case 'csv':
      return csv(PROXY_COLUMNS);
  }
}

export function lines<Item>(toLine: (item: Item) => string): Formatter<Item> {
  return { start: () => '', row: (item) => `${toLine(item)}\n`, end: () => '' };
}

/** The comma leads, so that each row is a whole line without knowing whether another follows. */
function jsonArray<Item>(toLine: (item: Item) => string): Formatter<Item> {
  let rows = 0;
  return { start: () => '[\n', row: (item) => `${rows++ === 0 ? ' ' : ','}${toLine(item)}\n`, end: () => ']\n' };
}

function csv<Item>(columns: CsvColumns<Item>): Formatter<Item> {
  const readers = Object.values(columns);
  return {
    start: () => csvRow(Object.keys(columns)),
    row: (item) => csvRow(readers.map((read) => read(item))),
    end: () => '',
  };
}

function resultJson(result: Result): string {
  return toJson(withoutRecord(result));
}

/** JSON.stringify leaves some control characters raw; `printable` spells them as JSON does. */
function toJson(value: object): string {
  return printable(JSON.stringify(value));
}
