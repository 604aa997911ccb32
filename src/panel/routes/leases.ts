// Proxies that one caller has to itself for a time.
import { iso } from '../../common/time.js';
import type { Granted } from '../../history/leases/leases.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { itemOf, withPassword } from '../mask.js';
import { Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';
import { filters, holdTime, name, NO_MATCH, scope } from './parameters.js';

const LISTED = { usual: 1000, most: 10_000 };
const lease = is.text.describe("the lease's id");

export function leaseRoutes({ pool }: Context): Route[] {
  return [
    route({
      method: 'POST',
      path: '/api/pool/leases',
      about: 'A working proxy with its password. No one else in the scope gets it, or its exit, until the lease ends',
      fields: {
        ...filters,
        scope,
        ttl: holdTime.prefault('5m').describe('how long it lasts unless it is renewed; by default 5m'),
        key: name.optional().describe('the same key gets the same proxy while that works'),
      },
      passwords: true,
      status: 201,
      answer: shapes.lease,
      async handle({ input: { scope = '', key = null, ttl, ...query }, reply }) {
        const outcome = await pool.history.leases.take(query, { scope, key, ttl });
        if ('lease' in outcome) {
          reply.header('proxybus-id', outcome.entry.id);
          return answerOf(outcome);
        }
        if (outcome.freeAt === null) throw new Refusal(404, NO_MATCH);
        const seconds = String(Math.max(1, Math.ceil((outcome.freeAt - Date.now()) / 1000)));
        throw new Refusal(409, `every proxy that matches is leased or resting; the first is due in ${seconds} s`, {
          'retry-after': seconds,
        });
      },
    }),
    route({
      method: 'POST',
      path: '/api/pool/leases/:lease/renew',
      about: 'Makes a lease last for its `ttl` from now. Answers 410 if it has ended or its proxy has failed',
      fields: { lease },
      passwords: true,
      answer: shapes.lease,
      async handle({ input }) {
        const outcome = await pool.history.leases.renew(input.lease);
        if (outcome === 'ended') throw new Refusal(410, 'the lease has ended: take a new one');
        if (outcome === 'failed') throw new Refusal(410, "the lease's proxy has failed or is resting: take a new one");
        return answerOf(outcome);
      },
    }),
    route({
      method: 'DELETE',
      path: '/api/pool/leases/:lease',
      about: 'Ends a lease, unless it has ended already',
      fields: { lease },
      answer: shapes.done,
      handle: ({ input }) => pool.history.leases.end(input.lease).then(() => ({ done: true as const })),
    }),
    route({
      method: 'GET',
      path: '/api/pool/leases',
      about: 'The active leases, by the time at which they end',
      fields: {
        limit: is
          .whole(1, LISTED.most)
          .default(LISTED.usual)
          .describe(`at most this many: ${LISTED.usual} unless given`),
      },
      answer: shapes.leases,
      handle({ input }) {
        const { history } = pool;
        const { leases, total } = history.leases.active(input.limit);
        const items = leases.flatMap(({ lease, proxy, until, scope, key }) => {
          const entry = history.entry(proxy);
          return entry ? { ...itemOf(entry), lease, expiresAt: iso(until), scope: scope || null, key } : [];
        });
        return { items, total };
      },
    }),
  ];
}

function answerOf({ lease, entry, exitChanged }: Granted) {
  return { ...withPassword(entry), lease: lease.lease, expiresAt: iso(lease.until), exitChanged };
}
