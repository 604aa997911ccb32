import { EventEmitter } from 'node:events';
import { afterEach, expect, it, vi } from 'vitest';
import { silentLog } from '../../src/common/log.js';
import { Monitor } from '../../src/pacing/own-side-monitor.js';

afterEach(() => vi.useRealTimers());

/** The cause that is found for a port which was silent for this long, while these control connections were lost. */
async function troubleWith(lostAtMs: number[], onlyWaited = true, silentMs = 4000) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'clearImmediate', 'Date', 'performance'] });
  const from = performance.now() + 1000;
  const dial = () => {
    const socket = Object.assign(new EventEmitter(), { destroy() {} });
    if (!lostAtMs.some((ms) => Math.abs(from + ms - performance.now()) < 100))
      setTimeout(() => socket.emit('connect'), 5);
    return socket;
  };
  const monitor = new Monitor({ dial, targets: () => [{ host: '127.0.0.1', port: 1 }], log: silentLog });
  const trouble = monitor.during(async () => {
    await new Promise((resolve) => setTimeout(resolve, 1000 + silentMs));
    return monitor.troubleDuring(from, from + silentMs, { address: '127.0.0.2', strict: false, onlyWaited });
  });
  await vi.advanceTimersByTimeAsync(4000 + silentMs);
  monitor.close();
  return trouble;
}

it('a few lost controls excuse a silent port if they fell together with its SYNs', async () => {
  expect(await troubleWith([0, 1000, 3000])).toMatch(/lost 3 of/);
});

it('so they do for a port that opened only at its third SYN, and then ran out of time', async () => {
  expect(await troubleWith([0, 1000, 2000], false)).toMatch(/lost 3 of/);
});

it('so they do if the router dropped its first SYNs between two controls', async () => {
  expect(await troubleWith([3000, 4000, 5250, 6250], true, 8000)).toMatch(/lost 4 of/);
});

it('and not if they fell between', async () => {
  expect(await troubleWith([500, 2000, 3500])).toBeNull();
});
