import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { HostLimiter } from '../../src/pacing/host-limiter.js';
import { OtherWorkers } from '../../src/pacing/other-workers.js';

const at = (port, hasPassed = false) => ({ address: '192.0.2.1', port, hasPassed });
const waitInPlace = (wait) => wait;

/** Runs `connect` in a slot until the limiter believes its refusal, or it gives none. */
async function untilBelieved(check, connect) {
  for (let isAgain = true, refusal; ; await nextTurn()) {
    await check.inSlot(waitInPlace, async () => {
      const sinceAt = performance.now();
      refusal = await connect();
      isAgain = refusal !== null && (await check.shouldRecheck(refusal, sinceAt));
      if (!isAgain) check.noteDone();
    });
    if (!isAgain) return refusal;
  }
}

/** Sends `amount` checks to one gateway. `refuses(open, index)` says whether it turns a connection away. */
async function visit(amount, perHost, refuses, { workers = 1 } = {}) {
  const exchanges = Array.from({ length: workers }, () => (workers > 1 ? new OtherWorkers() : undefined));
  const limiters = exchanges.map((others) => new HostLimiter(perHost, others));
  const showNotices = () => {
    const notices = exchanges.map((others) => structuredClone(others?.notice()));
    for (const others of exchanges) others?.read(notices);
  };
  showNotices();
  const carrying = setInterval(showNotices, 1);

  const seen = { open: 0, mostOpen: 0, turns: 0 };
  const connect = async (check, index) => {
    const isRefused = refuses(++seen.open, index);
    seen.mostOpen = Math.max(seen.mostOpen, seen.open);
    seen.turns++;
    await nextTurn();
    seen.open--;
    if (!isRefused) check.noteServed();
    return isRefused ? '403' : null;
  };
  const run = (_, index) =>
    limiters[index % workers].during(at(80), (check) => untilBelieved(check, () => connect(check, index)));
  const ends = await Promise.all(Array.from({ length: amount }, run));
  clearInterval(carrying);
  return { ...seen, refused: ends.flatMap((end, index) => (end ? [index] : [])) };
}

it.each([2, 5])('%i workers never blame a login for a limit that they pass together', async (workers) => {
  const { refused } = await visit(100, 1, (open, index) => open > 1 || index % 25 === 7, { workers });
  expect(refused).toEqual([7, 32, 57, 82]);
});

it('a worker never says that it has been away for longer than it has', () => {
  const [ours, theirs] = [new OtherWorkers(), new OtherWorkers()];
  ours.attach({ idleMs: () => 0.9, onChange() {} });
  void theirs.wereAt('192.0.2.1', 0);
  ours.read([theirs.notice()]);
  expect(Object.values(ours.notice().answers)).toEqual([0]);
});

it('a claim of a worker that has gone holds nobody back', async () => {
  const [ours, theirs] = [new OtherWorkers(), new OtherWorkers()];
  const limiter = new HostLimiter(1, ours);
  theirs.claim('192.0.2.1');
  ours.read([theirs.notice()]);
  const events = [];
  const checking = limiter.during(at(80), (check) => check.inSlot(waitInPlace, async () => events.push('started')));
  await nextTurn();
  events.push('gone');
  ours.read([]);
  await checking;
  expect(events).toEqual(['gone', 'started']);
});

it('runs as many checks at a host as --per-host allows, and no more', async () => {
  expect(await visit(200, 20, () => false)).toMatchObject({ mostOpen: 20, turns: 200, refused: [] });
});

it.each([1, 3, 10])('gets every check through a gateway that takes %i at once', async (most) => {
  const { refused, turns } = await visit(200, 50, (open) => open > most);
  expect(refused).toEqual([]);
  expect(turns).toBeLessThan(450);
});

it('needs few rechecks to believe a gateway that refuses everything', async () => {
  const { refused, turns } = await visit(200, 20, () => true);
  expect(refused).toHaveLength(200);
  expect(turns).toBeLessThan(250);
});

it('tells rejected logins from overload at the same gateway', async () => {
  const { refused } = await visit(100, 50, (open, check) => open > 5 || check % 25 === 7);
  expect(refused).toEqual([7, 32, 57, 82]);
});

it('a recheck that waits for a silent port does not hold up the other checks', async () => {
  const limiter = new HostLimiter(10);
  const ended = [];
  let endSilence;
  const silence = new Promise((resolve) => (endSilence = resolve));
  const check = (port, work, refusal = null) =>
    limiter.during(at(port), async (atHost) => {
      await untilBelieved(atHost, () => work().then(() => refusal));
      ended.push(port);
    });

  const held = [check(1, () => silence), check(2, nextTurn, '403')];
  await nextTurn().then(nextTurn).then(nextTurn);
  await check(3, nextTurn);
  endSilence();
  await Promise.all(held);
  expect(ended).toEqual([3, 1, 2]);
});

it('a proxy that has passed a stage goes ahead of new ones', async () => {
  const limiter = new HostLimiter(1);
  const started = [];
  const check = (port, hasPassed) =>
    limiter.during(at(port, hasPassed), (atHost) => atHost.inSlot(waitInPlace, () => nextTurn(started.push(port))));
  await Promise.all([check(1), check(2), check(3), check(4, true)]);
  expect(started).toEqual([1, 4, 2, 3]);
});
