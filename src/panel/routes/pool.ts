// The pool as a whole, with passwords masked.
import * as z from 'zod';
import { grouped } from '../../common/text.js';
import { firstOf, pageOf, type Cursor } from '../../history/pool/order.js';
import { countOf } from '../../history/pool/select.js';
import { summaryOf } from '../../history/pool/counts.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { itemOf } from '../mask.js';
import { Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';
import { filters, limit, sort } from './parameters.js';

const PAGE = { usual: 100, most: 1000 };
const MOST_IDS = 5000;
const NOT_IDS = `must be up to ${PAGE.most} ids, with commas`;
const idList = z
  .string(NOT_IDS)
  .regex(/^\d{1,15}(?:,\d{1,15})*$/, NOT_IDS)
  .transform((text) => text.split(',').map(Number))
  .refine((ids) => ids.length <= PAGE.most, NOT_IDS);
const NOT_A_CURSOR = 'must be the `next` of the page before';
const cursorShape = z.tuple([z.union([z.number(), z.string(), z.null()]), z.number()]);
const cursor = z
  .string(NOT_A_CURSOR)
  .transform(cursorIn)
  .refine((found) => found !== undefined, NOT_A_CURSOR);

export function poolRoutes({ pool }: Context): Route[] {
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
        order: is.toggle
          .default(false)
          .describe(
            `also give the ids of the first ${grouped(MOST_IDS)} matches. Pages that are cut from those hold still during rechecks`,
          ),
        ids: idList.optional().describe('just these proxies, in this order; filters and paging do not apply'),
      },
      answer: shapes.page,
      handle({ input }) {
        const { history } = pool;
        const itemsOf = (ids: number[]) => ids.flatMap((id) => history.entry(id) ?? []).map(itemOf);
        if (input.ids) {
          const items = itemsOf(input.ids);
          return { items, next: null, total: items.length };
        }
        const size = Math.min(input.limit ?? PAGE.usual, PAGE.most);
        const { sort = '-checked' } = input;
        const { ids, next } = pageOf(history.db, input, sort, size, input.cursor);
        const isWhole = !input.cursor && ids.length < size;
        return {
          items: itemsOf(ids),
          next: next && Buffer.from(JSON.stringify(next)).toString('base64url'),
          total: isWhole ? ids.length : countOf(history.db, input),
          order: input.order ? pageOf(history.db, input, sort, MOST_IDS).ids : undefined,
        };
      },
    }),
    route({
      method: 'GET',
      path: '/api/proxies/random',
      about: 'One of the matching proxies at random: a working one, unless `status` says otherwise',
      fields: filters,
      answer: shapes.item,
      handle({ input }) {
        const { history } = pool;
        const id = firstOf(history.db, { ...input, status: input.status ?? ['ok'] }, 'random');
        const entry = id === undefined ? null : history.entry(id);
        if (!entry) throw new Refusal(404, 'no proxy in the history matches');
        return itemOf(entry);
      },
    }),
    route({
      method: 'GET',
      path: '/api/summary',
      about: 'The matching proxies, counted by status, reason, anonymity, country, latency and network',
      fields: filters,
      answer: shapes.summary,
      handle: ({ input }) => summaryOf(pool.history.db, input),
    }),
  ];
}

function cursorIn(text: string): Cursor | undefined {
  try {
    return cursorShape.parse(JSON.parse(Buffer.from(text, 'base64url').toString()));
  } catch {
    return undefined;
  }
}
