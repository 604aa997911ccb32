// The routes that hand proxies out for use, and so with their passwords.
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { Entry } from '../../history/entry.js';
import type { History } from '../../history/history.js';
import { usable } from '../../history/leases/leases.js';
import { firstOf } from '../../history/pool/order.js';
import { countOf, type Query } from '../../history/pool/select.js';
import { ClientFile } from '../../output/clients/client-file.js';
import { createFormatter } from '../../output/formatter.js';
import { statusesFor } from '../../output/output-flags.js';
import { isPlainList, Selection, type Wanted } from '../../output/selection.js';
import { CLIENTS, isClient } from '../../result/clients.js';
import { onlyWorking } from '../../result/filter.js';
import type { Result } from '../../result/result.js';
import type { Sort } from '../../result/sort.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { withPassword } from '../mask.js';
import { Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';
import { entryOf, filters, id, limit, NO_MATCH, scope, sort } from './parameters.js';

const EXPORT_BATCH = 500;
const FORMATS = {
  url: { type: 'text/plain', extension: 'txt' },
  hostport: { type: 'text/plain', extension: 'txt' },
  jsonl: { type: 'application/x-ndjson', extension: 'jsonl' },
  json: { type: 'application/json', extension: 'json' },
  csv: { type: 'text/csv', extension: 'csv' },
} as const;
type Format = keyof typeof FORMATS;
const FORMAT_NAMES = Object.keys(FORMATS) as Format[];

export function handOutRoutes({ pool }: Context): Route[] {
  return [
    route({
      method: 'GET',
      path: '/api/pool/pick',
      about: 'One working proxy that matches, with its password. Its `id` is also in the header Proxybus-Id',
      fields: {
        ...filters,
        sort: sort.describe('take the first in this order, such as latency, instead of one at random'),
        scope,
        format: is
          .oneOf(FORMAT_NAMES)
          .default('json')
          .describe('json (the default), or url or hostport for one line of text'),
      },
      passwords: true,
      answer: shapes.item,
      handle({ input, reply }) {
        const entry = pick(pool.history, usable(input), input.scope ?? '', input.sort ?? 'random');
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
        'The matching proxies with their passwords. As url or hostport: working ones, unless `status` or `reason` says otherwise',
      fields: {
        ...filters,
        sort,
        limit: limit.describe('at most this many'),
        format: is
          .oneOf([...FORMAT_NAMES, ...CLIENTS])
          .default('url')
          .describe(`url (the default), hostport, jsonl, json, csv, or the configuration of ${CLIENTS.join(', ')}`),
        token: is.text.optional().describe('the token, for a client that cannot send it in a header'),
      },
      tokenInQuery: true,
      passwords: true,
      answer: 'The list, as a download',
      async handle({ input, reply }) {
        const { format, sort = '-checked', limit } = input;
        if (isClient(format)) {
          const file = new ClientFile(format);
          await fill(
            file,
            pool.history.results({ ...input, status: onlyWorking(input.status), uniqueExits: false }, sort),
            input,
          );
          const warning = file.warning();
          if (warning) reply.header('proxybus-warning', warning);
          return download(reply.header('proxybus-left-out', file.leftOut), file.format, file.text());
        }
        const query: Query = { ...input, status: statusesFor(format, input) };
        return download(
          reply,
          FORMATS[format],
          Readable.from(exportText(pool.history.results(query, sort), format, limit)),
        );
      },
    }),
  ];
}

function pick(history: History, query: Query, scope: string, order: Sort): Entry {
  // In one transaction, so that the proxy cannot die between being chosen and being read.
  const entry = history.db.transaction(() => {
    const found = firstOf(history.db, { ...query, free: { scope } }, order);
    return found === undefined ? null : history.entry(found);
  })();
  if (entry) return entry;
  throw new Refusal(404, countOf(history.db, query) > 0 ? 'every proxy that matches is leased or resting' : NO_MATCH);
}

function download(
  reply: FastifyReply,
  { type, extension }: { type: string; extension: string },
  body: string | Readable,
) {
  return reply
    .type(`${type}; charset=utf-8`)
    .header('content-disposition', `attachment; filename="proxies.${extension}"`)
    .send(body);
}

async function fill(file: ClientFile, results: Iterable<Result>, { limit, uniqueExits }: Wanted): Promise<void> {
  const selection = new Selection({ limit, uniqueExits, admits: (result) => file.admits(result) });
  let read = 0;
  for (const result of results) {
    if (selection.add([{ result }]).length > 0) file.add(result);
    if (!selection.wantsMore) return;
    if (++read % EXPORT_BATCH === 0) await setImmediate();
  }
}

async function* exportText(results: Iterable<Result>, name: Format, limit?: number): AsyncGenerator<string> {
  const formatter = createFormatter(name);
  let text = formatter.start();
  const selection = new Selection({ limit, oncePerProxy: isPlainList(name) });
  let read = 0;
  for (const result of results) {
    if (selection.add([{ result }]).length > 0) text += formatter.row(result);
    if (!selection.wantsMore) break;
    if (++read % EXPORT_BATCH > 0) continue;
    yield text;
    text = '';
    await setImmediate();
  }
  yield text + formatter.end();
}
