// Workers in separate processes, on one queue.
import { expect, it } from 'vitest';
import { delayedBy, inFrontOf, limitedTo, rawReply, webProxy } from '../field/support/proxies.js';
import { newPlace } from '../field/support/together.js';
import { aliases, tally } from '../support/checking.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { queueSystem } from '../support/system.js';

const { own } = useScope();

it.each([
  ['403', rawReply('403 Too Many Connections')],
  ['407', rawReply('407 Thread Limit')],
  ['a reset', undefined],
])('three workers never blame a login for a limit that they pass together, told by %s', async (_name, refusal) => {
  const { give, worker, arrived } = await queueSystem(own);
  const place = newPlace();
  const gateway = await own(inFrontOf(place, webProxy(place), { ...limitedTo(1, refusal), ...delayedBy(60) }));
  await Promise.all([1, 2, 3].map(() => worker('curl', '--per-host', '1', '--concurrency', '1')));
  // One at a time, so that no single worker takes them all.
  for (const line of aliases(gateway.address, 9)) await give([line], '--stages', 'curl');

  const envelopes = await arrived('history', 9);
  const results = envelopes.map(({ payload }) => payload);
  expect(tally(results)).toEqual({ ok: 9 });
  expect(results.filter(({ plainHttp, tunnel, contentIntact }) => !(plainHttp && tunnel && contentIntact))).toEqual([]);
  expect(new Set(envelopes.map(({ route }) => route[0].worker)).size).toBeGreaterThan(1);
});

it('an idle worker notices that its judge has gone, and that it is back', async () => {
  const { judge, worker, status } = await queueSystem(own);
  await worker('curl');
  const isUp = async () => (await status()).judges.find(({ url }) => url === judge.url)?.up;
  await expect.poll(isUp).toBe(true);
  await judge.stop();
  await expect.poll(isUp).toBe(false);
  await own(testJudge({ port: judge.port }));
  await expect.poll(isUp).toBe(true);
});

it('a thousand samples of a rotating gateway arrive with their record', async () => {
  const { give, worker, arrived } = await queueSystem(own);
  let turn = 0;
  const exit = () => `127.43.${Math.floor(++turn / 250)}.${(turn % 250) + 1}`;
  const gateway = await own(webProxy({ ...newPlace(), exit }));
  await worker('curl', '--samples', '1000');
  await give([`http://${gateway.address}`], '--stages', 'curl');
  const [{ payload }] = await arrived('history', 1);
  expect([payload.samples.exits, payload.sampledExits.length, payload.record.samples.rows.length]).toEqual([
    1000, 256, 1000,
  ]);
});
