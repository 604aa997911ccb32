// Waiting for our own turn must cost a proxy none of its deadline, and must not last for ever.
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { STARTS_PER_TURN } from '../../src/bus/worker.js';
import { Attempt } from '../../src/proxy/attempt.js';
import { HalfTime } from '../../src/stages/curl/half-time.js';
import { Pace } from '../../src/stages/curl/pace.js';

const nextTurn = () => new Promise((resolve) => setImmediate(resolve));
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const pass = (ms) => vi.advanceTimersByTimeAsync(ms).then(nextTurn);

async function fullTurn(pace) {
  for (let started = 0; started < STARTS_PER_TURN; started++) pace.noteStart();
  await nextTurn();
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => void vi.useRealTimers());

describe('a deadline', () => {
  it('stands still from the first pause to the end of the last', async () => {
    const attempt = Attempt.start(1000);
    await pass(400);
    void attempt.pauseFor(after(2000));
    void attempt.branch().pauseFor(after(5000));
    await pass(5599);
    expect(attempt.cause).toBeNull();
    await pass(1);
    expect(attempt.cause).toMatchObject({ reason: 'timeout' });
  });

  it('has its middle moved on by a pause, and starts only the second tries that are needed', async () => {
    const attempt = Attempt.start(1000);
    const halfTime = new HalfTime(attempt, new Pace());
    const started = [];
    const plan = (name, needed) => halfTime.plan({ isNeeded: () => needed, start: () => started.push(name) });
    plan('silent', true);
    plan('answered', false);
    void attempt.pauseFor(after(300));
    await pass(799);
    expect(started).toEqual([]);
    await pass(1);
    plan('too late', true);
    await pass(1000);
    expect(started).toEqual(['silent']);
  });
});

describe('the pace', () => {
  it('serves a follow-up now and then while starts fill every turn, and silent proxies first afterwards', async () => {
    const pace = new Pace();
    const served = [];
    for (const index of [1, 2, 3]) {
      void pace.followUp(Attempt.start(1000)).then(() => served.push(`follow-up ${index}`));
      void pace.secondTry().then(() => served.push(`second try ${index}`));
    }
    for (let turn = 0; turn < 5; turn++) await fullTurn(pace);
    expect(pace.full).toBe(true);
    expect(served).toEqual(['follow-up 1']);

    await nextTurn();
    expect(pace.full).toBe(false);
    expect(served.slice(1)).toEqual(['second try 1', 'second try 2', 'second try 3', 'follow-up 2', 'follow-up 3']);
  });

  it('spares the judge a burst of follow-ups, and lets no slow proxy hold up the rest', async () => {
    const pace = new Pace();
    const served = [];
    for (let index = 0; index < 1000; index++) {
      const attempt = Attempt.start(60_000);
      void pace.followUp(attempt).then(() => served.push(attempt));
    }
    const idle = async () => {
      for (let turn = 0; turn < 200; turn++) await nextTurn();
      return served.length;
    };
    expect(await idle()).toBe(128);

    for (const attempt of served.slice(0, 10)) attempt.end();
    expect(await idle()).toBe(138);
    await pass(500);
    expect(await idle()).toBe(138 + 128);
  });

  it('holds second tries back for less than a second, however many checks start', async () => {
    const pace = new Pace();
    let served = 0;
    for (let index = 0; index < 100; index++) void pace.secondTry().then(() => served++);
    await fullTurn(pace);
    expect(served).toBe(0);
    vi.advanceTimersByTime(999);
    await fullTurn(pace);
    expect(served).toBe(100);
  });
});
