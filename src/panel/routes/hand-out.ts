// The routes that hand proxies out for use, and so with their passwords.
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { Entry, History } from '../../history/history.js';
import { firstOf } from '../../history/pool/order.js';
import type { Query } from '../../history/pool/select.js';
import { createFormatter } from '../../output/formatter.js';
import type { Result } from '../../result/result.js';
import type { Sort } from '../../result/sort.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { itemOf } from '../mask.js';
import { Refusal, route, type Route } from '../route.js';
import * as shapes from '../shapes.js';
import { entryOf, filters, id, limit, sort } from './fields.js';

const EXPORT_BATCH = 500;
const FORMATS = {
  url: { type: 'text/plain', extension: 'txt' },
  hostport: { type: 'text/plain', extension: 'txt' },
  jsonl: { type: 'application/x-ndjson', extension: 'jsonl' },
  json: { type: 'application/json', extension: 'json' },
  csv: { type: 'text/csv', extension: 'csv' },
} as const;
type Format = keyof typeof FORMATS;
const format = is.oneOf(Object.keys(FORMATS) as Format[]);

export function handOutRoutes({ pool }: Context): Route[] {
  return [
    route({
      method: 'GET',
      path: '/api/pool/pick',
      about: 'One working proxy that matches, with its password. Its `id` is also in the header Proxybus-Id',
      fields: {
        ...filters,
        sort: sort.describe('take the first in this order, such as latency, instead of one at random'),
        format: format.default('json').describe('json (the default), or url or hostport for one line of text'),
      },
      passwords: true,
      answer: shapes.item,
      handle({ input, reply }) {
        const entry = pick(pool.history, input, input.sort ?? 'random');
        reply.header('proxybus-id', entry.id);
        if (input.format === 'json') return withPassword(entry);
        const formatter = createFormatter(input.format);
        const text = formatter.start() + formatter.row(entry.result) + formatter.end();
        return reply.type(`${FORMATS[input.format].type}; charset=utf-8`).send(text);
      },
    }),
    route({
      method: 'GET',
      path: '/api/proxies/:id/url',
      about: "One proxy's URL with its password, whatever its status",
      fields: { id },
      passwords: true,
      answer: shapes.item.pick({ proxy: true }),
      handle: ({ input }) => ({ proxy: entryOf(pool.history, input.id).result.proxy }),
    }),
    route({
      method: 'GET',
      path: '/api/export',
      about:
        'The matching proxies with their passwords. As url or hostport: working ones, unless `status` says otherwise',
      fields: {
        ...filters,
        sort,
        limit: limit.describe('at most this many'),
        format: format.default('url').describe('url (the default), hostport, jsonl, json or csv'),
      },
      passwords: true,
      answer: 'The list, as a download',
      handle({ input, reply }) {
        const { type, extension } = FORMATS[input.format];
        const query: Query = { ...input, status: input.status ?? (extension === 'txt' ? ['ok'] : undefined) };
        const results = pool.history.results(query, input.sort ?? '-checked');
        return reply
          .type(`${type}; charset=utf-8`)
          .header('content-disposition', `attachment; filename="proxies.${extension}"`)
          .send(Readable.from(exportText(results, input.format, input.limit)));
      },
    }),
  ];
}

function pick(history: History, query: Query, order: Sort): Entry {
  const status = (query.status ?? ['ok']).filter((wanted) => wanted === 'ok');
  // In one transaction, so that the proxy cannot die between being chosen and being read.
  const entry = history.db.transaction(() => {
    const found = firstOf(history.db, { ...query, status, unreported: true }, order);
    return found === undefined ? null : history.entry(found);
  })();
  if (!entry) throw new Refusal(404, 'no working proxy matches: loosen the filters, or queue a list');
  return entry;
}

function withPassword(entry: Entry): shapes.Item {
  return { ...itemOf(entry), proxy: entry.result.proxy, pass: entry.result.pass };
}

async function* exportText(results: Iterable<Result>, name: Format, most = Infinity): AsyncGenerator<string> {
  const formatter = createFormatter(name);
  let text = formatter.start();
  let rows = 0;
  for (const result of results) {
    text += formatter.row(result);
    if (++rows === most) break;
    if (rows % EXPORT_BATCH > 0) continue;
    yield text;
    text = '';
    await setImmediate();
  }
  yield text + formatter.end();
}
