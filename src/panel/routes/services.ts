import * as z from 'zod';
import { listGridSessions } from '../../browser/index.js';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { within } from '../../common/async.js';
import { formatEndpoint } from '../../common/endpoint.js';
import { messageOf, SetupError } from '../../common/errors.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { metricsText } from '../metrics.js';
import { Refusal, route, type Route } from '../route.js';
import * as shapes from '../shapes.js';
import { bridgeVnc } from '../vnc/bridge.js';
import { vncAnswers } from '../vnc/login.js';

export type Health = () => Promise<Record<string, boolean>>;

const ANSWER_MS = 4000;

export function serviceRoutes(context: Context, health: Health = () => reachable(context)): Route[] {
  const { cache, settings } = context;
  return [
    route({
      method: 'GET',
      path: '/healthz',
      about: 'Whether each service answers: 200 if all do, else 503',
      open: true,
      answer: z.object({ ok: z.boolean(), services: z.record(z.string(), z.boolean()) }),
      async handle({ reply }) {
        const services = await health();
        const ok = Object.values(services).every(Boolean);
        reply.code(ok ? 200 : 503);
        return { ok, services };
      },
    }),
    route({
      method: 'GET',
      path: '/metrics',
      about: 'Figures for Prometheus',
      answer: "Prometheus's text format",
      handle: async ({ reply }) =>
        reply.type('text/plain; version=0.0.4; charset=utf-8').send(await metricsText(context)),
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
      about: "Forgets our keys in Memcached, and no one else's",
      answer: shapes.done,
      async handle() {
        if (!cache) throw new Refusal(409, 'there is no Memcached to flush: start the panel with --cache');
        await cache.flush();
        // A flush that fails is silent, but leaves the cache resting.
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
      handle: () => gridState(settings.grid),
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

async function reachable(context: Context): Promise<Record<string, boolean>> {
  const { cache, grid, vnc } = context.settings;
  const checks = {
    queue: QueueAdmin.use(context.queue, () => Promise.resolve(true)).catch(() => false),
    ...(cache && { cache: cacheState(context).then(({ problem }) => problem === null) }),
    ...(grid && { grid: gridState(grid).then(({ problem }) => problem === null) }),
    ...(vnc && { vnc: vncAnswers(vnc) }),
  };
  const answers = Object.entries(checks).map(async ([name, check]) => [name, await check] as const);
  return Object.fromEntries(await Promise.all(answers));
}

async function cacheState({ cache, settings }: Context): Promise<shapes.CacheState> {
  if (!cache || !settings.cache) return { address: null, problem: null, stats: null };
  const address = formatEndpoint(settings.cache);
  const stats = await cache.stats();
  return { address, stats, problem: stats ? null : `no Memcached at ${address}` };
}

async function gridState(grid: string | undefined): Promise<shapes.BrowsersState> {
  const none = { sessions: [], slots: { total: 0, used: 0 } };
  if (!grid) return { url: null, problem: null, ...none };
  const { origin, pathname } = new URL(grid);
  const url = origin + pathname.replace(/\/$/, '');
  const status = await within(ANSWER_MS, listGridSessions(grid).catch(messageOf), 'no answer');
  if (typeof status === 'string') return { url, problem: `no Selenium grid at ${url}: ${status}`, ...none };
  return { url, problem: null, ...status };
}
