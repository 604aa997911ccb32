import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { HostLimiter } from '../../src/pacing/hosts.js';

const at = (port, hasPassed = false) => ({ address: '192.0.2.1', port, hasPassed });
const waitInPlace = (wait) => wait;

/** Sends `amount` checks to one gateway. `refuses(open, check)` says whether it turns a connection away. */
async function visit(amount, perHost, refuses) {
  const limiter = new HostLimiter(perHost);
  const seen = { open: 0, mostOpen: 0, turns: 0 };
  const connect = async (guest, check) => {
    const isRefused = refuses(++seen.open, check);
    seen.mostOpen = Math.max(seen.mostOpen, seen.open);
    seen.turns++;
    await nextTurn();
    seen.open--;
    if (!isRefused) guest.noteServed();
    return isRefused ? '403' : null;
  };
  const check = (_, index) =>
    limiter.visit(at(80), async (guest) => {
      for (;;) {
        const refusal = await guest.turn(waitInPlace, () => connect(guest, index));
        if (!guest.shouldRecheck(refusal, refusal === null)) return refusal;
      }
    });
  const ends = await Promise.all(Array.from({ length: amount }, check));
  return { ...seen, refused: ends.flatMap((end, index) => (end ? [index] : [])) };
}

it('runs as many checks at a host as --per-host allows, and no more', async () => {
  expect(await visit(200, 20, () => false)).toMatchObject({ mostOpen: 20, turns: 200, refused: [] });
});

it.each([1, 3, 10])('gets every check through a gateway that takes %i at once', async (most) => {
  const { refused, turns } = await visit(200, 50, (open) => open > most);
  expect(refused).toEqual([]);
  expect(turns).toBeLessThan(400);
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
    limiter.visit(at(port), async (guest) => {
      do await guest.turn(waitInPlace, work);
      while (guest.shouldRecheck(refusal, false));
      ended.push(port);
    });

  const held = [check(1, () => silence), check(2, nextTurn, '403')];
  await nextTurn().then(nextTurn);
  await check(3, nextTurn);
  endSilence();
  await Promise.all(held);
  expect(ended).toEqual([3, 1, 2]);
});

it('a proxy that has passed a stage goes ahead of new ones', async () => {
  const limiter = new HostLimiter(1);
  const started = [];
  const check = (port, hasPassed) =>
    limiter.visit(at(port, hasPassed), (guest) => guest.turn(waitInPlace, () => nextTurn(started.push(port))));
  await Promise.all([check(1), check(2), check(3), check(4, true)]);
  expect(started).toEqual([1, 4, 2, 3]);
});
