// One proxy of the history, by its id.
import * as z from 'zod';
import { messageOf, SetupError, UsageError } from '../../common/errors.js';
import { iso } from '../../common/time.js';
import { exitSpansOf } from '../../history/exit-spans.js';
import type { Entry } from '../../history/entry.js';
import type { History } from '../../history/history.js';
import { waitAfter } from '../../history/intervals.js';
import { groupsOf } from '../../history/pool/groups.js';
import { timelineOf } from '../../verdict/timeline.js';
import { recheckNow } from '../../watch/rechecks.js';
import type { Context } from '../context.js';
import { itemOf, scrubberOf, stepOf } from '../mask.js';
import { route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';
import { entryOf, holdTime, id, scope } from './parameters.js';

const MAX_CHECKS_SHOWN = 200;
/** Writing a larger file anew would hold up the panel, so that is left to the history worker. */
const MOST_BYTES_SWEPT = 32 * 2 ** 20;
const queued = z.object({ queued: z.boolean().describe('False if its recheck was on the queue already.') });

export function proxyRoutes({ pool, settings, queue }: Context): Route[] {
  const recheck = async (entry: Entry) => ({
    queued: await recheckNow({ queue, history: pool.history, stages: settings.stages }, entry.id),
  });

  return [
    route({
      method: 'GET',
      path: '/api/proxies/:id',
      about:
        "A proxy's latest Result, the route that led to it, the requests of its latest check, its past checks and its exit addresses",
      fields: { id },
      answer: shapes.detail,
      handle: ({ input }) => detailOf(pool.history, entryOf(pool.history, input.id), settings.recheck),
    }),
    route({
      method: 'POST',
      path: '/api/proxies/:id/recheck',
      about: 'Queues a proxy ahead of all other jobs, unless its recheck is queued already',
      fields: { id },
      answer: queued,
      handle: ({ input }) => recheck(entryOf(pool.history, input.id)),
    }),
    route({
      method: 'POST',
      path: '/api/proxies/:id/report',
      about:
        'Says that a proxy failed in use. It is rechecked at once, and not picked until a check has passed, or with `for` until its rest is over',
      fields: {
        id,
        for: holdTime.optional().describe('rest it for this long, such as 10m, whatever rechecks say'),
        scope: scope.describe('the scope in which it rests'),
      },
      answer: queued.extend({ restsUntil: z.string().optional() }),
      async handle({ input }) {
        const entry = entryOf(pool.history, input.id);
        if (input.for !== undefined) {
          const until = Date.now() + input.for;
          await pool.history.leases.rest(entry, input.scope ?? '', until);
          // The report itself is stored, so a queue that is down is no error.
          return { ...(await recheck(entry).catch(() => ({ queued: false }))), restsUntil: iso(until) };
        }
        if (input.scope !== undefined) throw new UsageError('`scope` is for a rest: say how long, as in for=10m');
        pool.history.report(entry.id);
        return recheck(entry).catch((error: unknown) => {
          throw new SetupError(`the proxy is no longer picked, but its recheck was not queued: ${messageOf(error)}`);
        });
      },
    }),
    route({
      method: 'DELETE',
      path: '/api/proxies/:id',
      about: 'Deletes a proxy and its past checks from the history',
      fields: { id },
      answer: shapes.done,
      handle({ input }) {
        pool.history.forget([entryOf(pool.history, input.id).id]);
        pool.history.sweep(MOST_BYTES_SWEPT);
        return { done: true as const };
      },
    }),
  ];
}

function detailOf(history: History, entry: Entry, intervalMs: number | undefined): shapes.Detail {
  const scrub = scrubberOf(entry.result);
  const checks = history.checks(entry.id);
  return {
    result: itemOf(entry),
    groups: groupsOf(history.db, entry.id),
    route: entry.route.map((step) => stepOf(step, scrub)),
    timeline: timelineOf(history.latestRecord(entry.id), scrub),
    checks: checks.slice(0, MAX_CHECKS_SHOWN).map((check) => ({ ...check, at: iso(check.at) })),
    exits: exitSpansOf(checks)
      .slice(0, MAX_CHECKS_SHOWN)
      .map((span) => ({ ...span, from: iso(span.from), to: iso(span.to) })),
    verdicts: entry.verdicts,
    ...scheduleOf(entry, intervalMs),
  };
}

function scheduleOf(entry: Entry, intervalMs: number | undefined): Pick<shapes.Detail, 'recheck' | 'nextCheckAt'> {
  if (entry.recheckQueued) return { recheck: 'queued', nextCheckAt: null };
  if (intervalMs === undefined) return { recheck: 'off', nextCheckAt: null };
  const waitMs = waitAfter(entry.backoff, intervalMs);
  if (waitMs === Infinity) return { recheck: 'dropped', nextCheckAt: null };
  return { recheck: 'scheduled', nextCheckAt: iso(entry.triedAt + waitMs) };
}
