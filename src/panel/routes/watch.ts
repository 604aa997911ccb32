// The groups over time: availability, changes, sources and alerts.
import { clip } from '../../common/text.js';
import { eventsOf, oldestFirst } from '../../history/events.js';
import { hasGroup } from '../../history/pool/groups.js';
import * as is from '../../settings/values.js';
import { alertViews } from '../../watch/alerts/views.js';
import { availabilityOf, USUAL_LOOK_BACK_MS } from '../../watch/availability-report.js';
import { healthOfGroups } from '../../watch/group-health.js';
import { States } from '../../watch/states.js';
import type { Context } from '../context.js';
import { Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';

const EVENTS = { usual: 1000, most: 5000 };

const group = is.text.optional().describe('only this group');
const since = (usual: string) =>
  is.lookBack.optional().describe(`how far to look back, or from which ISO date; by default ${usual}`);
const by = is.oneOf(['hour', 'day'] as const).optional();

export function watchRoutes({ pool }: Context): Route[] {
  const dbWith = (wanted: string | undefined) => {
    const { db } = pool.history;
    if (wanted !== undefined && !hasGroup(db, wanted))
      throw new Refusal(404, `the history has no group "${clip(wanted, 80)}"`);
    return db;
  };
  const rangeOf = (input: { since?: number; by?: 'hour' | 'day' }) => ({
    sinceMs: input.since ?? USUAL_LOOK_BACK_MS.availability,
    by: input.by,
  });

  return [
    route({
      method: 'GET',
      path: '/api/availability',
      about: "The share of time that each group's proxies worked",
      fields: { group, since: since('7d'), by },
      answer: shapes.availability,
      handle: ({ input }) => availabilityOf(dbWith(input.group), input.group, rangeOf(input)),
    }),
    route({
      method: 'GET',
      path: '/api/vendors',
      about: 'The watched groups and the last checked, each with its availability, latency, source and alerts',
      fields: { since: since('7d'), by },
      answer: shapes.vendors,
      async handle({ input }) {
        const { db } = pool.history;
        return {
          groups: await healthOfGroups(db, rangeOf(input)),
          alerts: alertViews(db).filter((alert) => alert.group === null),
        };
      },
    }),
    route({
      method: 'GET',
      path: '/api/events',
      about: 'What changed, oldest first',
      fields: {
        group,
        since: since('1d, unless `after` is given'),
        after: is
          .whole(0, Number.MAX_SAFE_INTEGER)
          .optional()
          .describe('only events with a higher id, in the order of their ids'),
        limit: is
          .whole(1, EVENTS.most)
          .default(EVENTS.usual)
          .describe(`at most this many: ${EVENTS.usual} unless given`),
        newest: is.toggle.default(false).describe('with more than `limit`, give the last ones'),
      },
      answer: shapes.events,
      handle({ input }) {
        const {
          after,
          limit,
          newest,
          since: sinceMs = after === undefined ? USUAL_LOOK_BACK_MS.changes : Date.now(),
        } = input;
        const events = eventsOf(dbWith(input.group), { ...input, from: Date.now() - sinceMs });
        const next = events.length === limit && !newest ? (events.at(-1)?.id ?? null) : null;
        return { items: after === undefined ? oldestFirst(events) : events, next };
      },
    }),
    route({
      method: 'GET',
      path: '/api/sources',
      about: "Each source's last fetch, its counts and its error",
      answer: shapes.sources,
      handle: () => ({ items: [...new States(pool.history.db, 'source').all().values()] }),
    }),
    route({
      method: 'GET',
      path: '/api/alerts',
      about: "Each alert rule's state",
      answer: shapes.alerts,
      handle: () => ({ items: alertViews(pool.history.db) }),
    }),
  ];
}
