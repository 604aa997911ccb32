import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import { MAX_FAILURES, waitAfter } from '../../history/claims.js';
import type { Entry, History } from '../../history/history.js';
import { pageOf, SORT_FIELDS, type Cursor, type Sort } from '../../history/pool/order.js';
import type { Pool } from '../../history/pool/pool.js';
import { select, type Query } from '../../history/pool/select.js';
import { summaryOf } from '../../history/pool/summary.js';
import { recheckNow } from '../../history/rechecks.js';
import { createFormatter, type Format } from '../../lists/format.js';
import { matches } from '../../result/filter.js';
import { REASONS } from '../../result/result.js';
import { filterFields } from '../../settings/schema.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { itemOf, scrubberFor, stepOf } from '../mask.js';
import { Refusal, route, type Route } from '../route.js';
import * as shapes from '../shapes.js';

const PAGE = { usual: 100, most: 1000 };
const MAX_CHECKS_SHOWN = 200;
const EXPORT_BATCH = 500;
const SORTS: Sort[] = [...SORT_FIELDS.flatMap((field) => [field, `-${field}` as const]), 'random'];
const EXPORTS = {
  url: ['text/plain', 'txt'],
  hostport: ['text/plain', 'txt'],
  jsonl: ['application/x-ndjson', 'jsonl'],
  json: ['application/json', 'json'],
  csv: ['text/csv', 'csv'],
} as const;

const { limit, ...sharedFilters } = filterFields;
const filters = {
  ...sharedFilters,
  reason: is.someOf(Object.values(REASONS).flat()).optional().describe('only these reasons, such as timeout,auth'),
  search: is.text.optional().describe('part of the address, user name, exit address or city'),
};
const sort = is
  .oneOf(SORTS)
  .optional()
  .describe(`${SORT_FIELDS.join(', ')} or random; - in front for descending`);
const id = is.whole(1, Number.MAX_SAFE_INTEGER).describe("the proxy's `id`");
const cursor = z
  .string('must be the `next` of the page before')
  .transform((text) => Buffer.from(text, 'base64url').toString().split(' ').map(Number))
  .refine((pair) => pair.length === 2 && pair.every(Number.isFinite), 'must be the `next` of the page before')
  .transform(([rank = 0, after = 0]): Cursor => [rank, after]);

export function proxyRoutes({ pool, settings, queue }: Context): Route[] {
  return [
    route({
      method: 'GET',
      path: '/api/proxies',
      about: "One page of the proxies' latest Results, by default the last checked first",
      fields: {
        ...filters,
        sort,
        limit: limit.describe(`proxies on a page: ${PAGE.usual} unless given, and at most ${PAGE.most}`),
        cursor: cursor.optional().describe('the `next` of the page before'),
      },
      answer: shapes.page,
      async handle({ input }) {
        const size = Math.min(input.limit ?? PAGE.usual, PAGE.most);
        const { ids, next, total } = await find(pool, input, input.sort ?? '-checked', size, input.cursor);
        const items = ids.flatMap((found) => pool.history?.entry(found) ?? []).map(itemOf);
        const more = input.sort === 'random' ? null : next;
        return { items, next: more && Buffer.from(more.join(' ')).toString('base64url'), total };
      },
    }),
    route({
      method: 'GET',
      path: '/api/proxies/random',
      about: 'One of the matching proxies at random: a working one, unless `status` says otherwise',
      fields: filters,
      answer: shapes.item,
      async handle({ input }) {
        const columns = await pool.read();
        const slots = select(columns, { ...input, status: input.status ?? ['ok'] });
        const slot = slots[Math.floor(Math.random() * slots.length)];
        const entry = slot === undefined ? null : pool.history?.entry(columns.idAt(slot));
        if (!entry) throw new Refusal(404, 'no proxy in the history matches');
        return itemOf(entry);
      },
    }),
    route({
      method: 'GET',
      path: '/api/summary',
      about: 'How many of the matching proxies there are of each status, reason, anonymity, country and latency',
      fields: filters,
      answer: shapes.summary,
      async handle({ input }) {
        const columns = await pool.read();
        return summaryOf(columns, select(columns, input));
      },
    }),
    route({
      method: 'GET',
      path: '/api/proxies/:id',
      about: "A proxy's latest Result, the route that led to it, and its past checks",
      fields: { id },
      answer: shapes.detail,
      handle({ input }) {
        const { history, entry } = entryOf(pool, input.id);
        const scrub = scrubberFor(entry.result);
        const checks = history.checks(entry.id, MAX_CHECKS_SHOWN);
        return {
          result: itemOf(entry),
          route: entry.route.map((step) => stepOf(step, scrub)),
          checks: checks.map((check) => ({ ...check, at: new Date(check.at).toISOString() })),
          verdicts: entry.verdicts,
          ...scheduleOf(entry, settings.recheck),
        };
      },
    }),
    route({
      method: 'POST',
      path: '/api/proxies/:id/recheck',
      about: 'Queues a proxy ahead of all other jobs, unless its recheck is queued already',
      fields: { id },
      answer: z.object({ queued: z.boolean() }),
      async handle({ input }) {
        const { history } = entryOf(pool, input.id);
        return { queued: await recheckNow({ queue, history, stages: settings.stages }, input.id) };
      },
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
        format: is
          .oneOf(Object.keys(EXPORTS) as (keyof typeof EXPORTS)[])
          .default('url')
          .describe('url (the default), hostport, jsonl, json or csv'),
      },
      answer: 'The list, as a download',
      async handle({ input, reply }) {
        const [type, extension] = EXPORTS[input.format];
        const query: Query = { ...input, status: input.status ?? (extension === 'txt' ? ['ok'] : undefined) };
        const { ids } = await find(pool, query, input.sort ?? '-checked', input.limit ?? Infinity);
        return reply
          .type(`${type}; charset=utf-8`)
          .header('content-disposition', `attachment; filename="proxies.${extension}"`)
          .send(Readable.from(exportText(pool, ids, query, input.format)));
      },
    }),
  ];
}

async function find(pool: Pool, query: Query, order: Sort, most: number, after?: Cursor) {
  const columns = await pool.read();
  const slots = select(columns, query);
  return { total: slots.length, ...pageOf(columns, slots, order, most, after) };
}

function entryOf({ history }: Pool, wanted: number): { history: History; entry: Entry } {
  const entry = history?.entry(wanted);
  if (!history || !entry) throw new Refusal(404, `the history has no proxy ${wanted}`);
  return { history, entry };
}

function scheduleOf(entry: Entry, intervalMs: number | undefined): Pick<shapes.Detail, 'recheck' | 'nextCheckAt'> {
  if (entry.recheckQueued) return { recheck: 'queued', nextCheckAt: null };
  if (intervalMs === undefined) return { recheck: 'off', nextCheckAt: null };
  if (entry.failures >= MAX_FAILURES) return { recheck: 'dropped', nextCheckAt: null };
  return {
    recheck: 'scheduled',
    nextCheckAt: new Date(entry.triedAt + waitAfter(entry.failures, intervalMs)).toISOString(),
  };
}

async function* exportText(pool: Pool, ids: readonly number[], query: Query, format: Format): AsyncGenerator<string> {
  const formatter = createFormatter(format);
  yield formatter.start();
  for (let start = 0; start < ids.length; start += EXPORT_BATCH) {
    const results = ids.slice(start, start + EXPORT_BATCH).flatMap((one) => pool.history?.entry(one)?.result ?? []);
    // A proxy may have died since it was selected.
    yield results.map((result) => (matches(result, query) ? formatter.row(result) : '')).join('');
    await setImmediate();
  }
  yield formatter.end();
}
