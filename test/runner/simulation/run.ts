// Runs the real workers, tubes, limits, loop, plan and rules on a simulated network, with fake timers. A test imports
// this before any source file, so that the stand-ins are in place.
import { afterAll, beforeAll, vi } from 'vitest';
import { checkInProcess } from '../../../src/pipeline/check.js';
import { settingsSchema, validate } from '../../../src/settings/schema.js';
import { dial } from './stand-ins.js';
import { current, listed, TIMEOUT_MS } from './world.js';

const standIns = vi.hoisted(() => () => import('./stand-ins.js'));
vi.mock('../../../src/probe/clients/socket-client.js', async () => ({
  SocketClient: (await standIns()).SimulatedClient,
}));
vi.mock('../../../src/probe/clients/chrome-client.js', async () => ({
  ChromeClient: (await standIns()).SimulatedClient,
}));
vi.mock('../../../src/judge/preflight.js', async () => ({ preflight: (await standIns()).preflight }));
vi.mock('../../../src/judge/direct-request.js', async (original) => {
  const [{ JudgeFailure }, { fetchDirectly }] = [await original(), await standIns()];
  return { JudgeFailure, fetchDirectly: (...given) => fetchDirectly(JudgeFailure, ...given) };
});
// The simulated process is never busy.
vi.mock('node:perf_hooks', () => ({ performance: { eventLoopUtilization: () => ({ active: 0 }) } }));
vi.mock('../../../src/judge/compare.js', () => ({ compare: () => ({ match: 'compared' }) }));
vi.mock('../../../src/judge/websocket.js', () => ({ acceptsWebSocket: async () => !current.world.isDown('judge') }));
vi.mock('../../../src/net/stun-request.js', () => ({ isStunAnswered: async () => !current.world.isDown('judge') }));
vi.mock('../../../src/browser/index.js', () => ({
  createBrowserDriver: async () => ({ async start() {}, async close() {} }),
}));
vi.mock('../../../src/stages/timezone.js', () => ({
  timezoneStageFor: async () => () => ({ kind: 'pass', fields: {} }),
}));
vi.mock('../../../src/bus/memory-tubes.js', async (original) => ({
  MemoryTubes: class extends (await original()).MemoryTubes {
    constructor() {
      super({ capacity: current.world.tubeCapacity });
    }
  },
}));

const STUCK_MS = 60_000;
const DEFAULTS = validate(settingsSchema, {
  timeout: TIMEOUT_MS / 1000,
  browserTimeout: TIMEOUT_MS / 1000,
  browsers: 1,
});

const realTurn = setImmediate;
const realRandom = Math.random;

export function useFakeTime() {
  beforeAll(() => {
    const timers = ['Timeout', 'Interval', 'Immediate'].flatMap((kind) => [`set${kind}`, `clear${kind}`]);
    vi.useFakeTimers({ toFake: [...timers, 'Date', 'performance'] });
  });
  afterAll(() => {
    vi.useRealTimers();
    Math.random = realRandom;
  });
}

/** Gives the Results, each with its record, or null if the run got stuck. */
export async function run(world) {
  current.world = world;
  Math.random = world.random;
  const stop = new AbortController();
  const results = [];
  const log = { info() {}, warn: (_facts, text) => world.warnings.push(text), error() {} };
  let isOver = false;
  const list = (async function* () {
    yield world.proxies.map(listed);
  })();
  const checking = (async () => {
    const settings = { ...DEFAULTS, ...world.settings, judge: world.judges };
    for await (const batch of checkInProcess(list, settings, { dial, log, signal: stop.signal }))
      results.push(...batch.map(({ payload }) => payload));
  })().finally(() => (isOver = true));
  checking.catch(() => undefined);

  while (!isOver) {
    await new Promise((resolve) => realTurn(resolve));
    if (performance.now() - world.lastRequestAt > STUCK_MS) stop.abort();
    world.startsInThisTurn = 0;
    // While a stage's code loads, nothing waits for a timer.
    if (vi.getTimerCount() > 0) setTimeout.clock.next();
  }
  vi.clearAllTimers();
  return stop.signal.aborted ? null : checking.then(() => results);
}
