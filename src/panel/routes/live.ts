import { knownDamage } from '../../history/damage.js';
import type { Context } from '../context.js';
import type { HealthCheck } from '../health.js';
import { route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';

export function liveRoute({ monitor, pool }: Context, health: HealthCheck): Route {
  return route({
    method: 'GET',
    path: '/api/live',
    about: 'A WebSocket that sends the tubes, groups, judges and rates as JSON each second',
    answer: shapes.live,
    connect(socket) {
      let sentUpTo = 0;
      const send = () => {
        // A reader that has stalled misses ticks instead of piling them up.
        if (socket.bufferedAmount > 0) return;
        const samples = monitor.samples.filter(({ at }) => at > sentUpTo);
        sentUpTo = samples.at(-1)?.at ?? sentUpTo;
        const { problem, state } = monitor;
        const updates = {
          problem,
          samples,
          pool: pool.revision,
          down: health.recentlyDown(),
          damage: knownDamage(pool.file),
        };
        socket.send(JSON.stringify({ ...monitor.groups(), ...state, ...updates } satisfies shapes.Live));
      };
      monitor.on('tick', send);
      socket.on('close', () => monitor.off('tick', send));
      send();
    },
  });
}
