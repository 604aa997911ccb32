import { isPortFree } from '../../dist/services/reachable.js';
import { freePort } from './test-parts.js';

export const PORTS = { queue: 11300, cache: 11211, panel: 8080 };

/** A value for `up --port-offset`. */
export async function freeOffset() {
  for (;;) {
    const offset = (await freePort()) - PORTS.queue;
    const free = Object.values(PORTS).map((port) => isPortFree({ host: '127.0.0.1', port: port + offset }));
    if ((await Promise.all(free)).every(Boolean)) return offset;
  }
}
