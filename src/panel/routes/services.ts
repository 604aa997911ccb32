import * as z from 'zod';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { formatEndpoint } from '../../common/endpoint.js';
import { SetupError } from '../../common/errors.js';
import { knownDamage } from '../../history/damage.js';
import { pipelineState } from '../../status/worker-states.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { gridState } from '../grid-state.js';
import type { HealthCheck } from '../health.js';
import { metricsText } from '../metrics.js';
import { Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';
import { bridgeVnc } from '../vnc/bridge.js';

export function serviceRoutes(context: Context, health: HealthCheck): Route[] {
  const { cache, settings } = context;
  return [
    route({
      method: 'GET',
      path: '/healthz',
      about: 'Whether each service works: 200 if all do, else 503',
      open: true,
      answer: z.object({
        ok: z.boolean(),
        services: z.record(z.string(), z.boolean()),
        damage: z.string().optional().describe('Set if the history is damaged: its path, and what to do.'),
      }),
      async handle({ reply }) {
        const { ok, services } = await health.run();
        reply.code(ok ? 200 : 503);
        return { ok, services, damage: knownDamage(context.pool.file) ?? undefined };
      },
    }),
    route({
      method: 'GET',
      path: '/metrics',
      about: 'Figures for Prometheus',
      answer: "Prometheus's text format",
      handle: async ({ reply }) =>
        reply
          .type('text/plain; version=0.0.4; charset=utf-8')
          .send(await metricsText(await health.run(), context.pool)),
    }),
    route({
      method: 'GET',
      path: '/api/judges',
      about: 'The judges, as the workers see them. Empty while no curl or browser worker runs',
      answer: z.object({ items: z.array(shapes.judge) }),
      handle: async () => ({ items: (await QueueAdmin.use(context.queue, pipelineState)).judges }),
    }),
    route({
      method: 'GET',
      path: '/api/cache',
      about: "Memcached's figures. `address` is null if none was named",
      answer: shapes.cache,
      handle: () => cacheState(context),
    }),
    route({
      method: 'POST',
      path: '/api/cache/flush',
      about: "Deletes our keys in Memcached, and no one else's",
      answer: shapes.done,
      async handle() {
        if (!cache) throw new Refusal(409, 'there is no Memcached to flush: start the panel with --cache');
        await cache.flush();
        // A flush that fails throws nothing, but marks the cache as down.
        const { problem } = await cacheState(context);
        if (problem) throw new SetupError(problem);
        return { done: true as const };
      },
    }),
    route({
      method: 'GET',
      path: '/api/browsers',
      about: "The grid's sessions. `url` is null if no grid was named",
      answer: shapes.browsers,
      handle: () => gridState(settings),
    }),
    route({
      method: 'GET',
      path: '/api/vnc',
      about: "A WebSocket that carries the grid's screen as RFB 3.8. The panel logs in to the VNC server itself",
      fields: {
        control: is.toggle
          .default(false)
          .describe('pass keys and clicks on; never in read-only mode or with the view token'),
      },
      answer: 'A WebSocket',
      connect: (socket, { control }, role) =>
        void bridgeVnc(socket, settings, control && role === 'owner' && !settings.readOnly),
    }),
  ];
}

async function cacheState({ cache, settings }: Context): Promise<shapes.CacheState> {
  if (!cache || !settings.cache) return { address: null, problem: null, stats: null, flushedAt: null };
  const address = formatEndpoint(settings.cache);
  const stats = await cache.stats();
  const isSinceItsStart = Date.now() - Date.parse(cache.flushedAt ?? '') < 1000 * (Number(stats?.uptime) + 1);
  return {
    address,
    stats,
    flushedAt: isSinceItsStart ? cache.flushedAt : null,
    problem: stats ? null : `no Memcached at ${address}`,
  };
}
