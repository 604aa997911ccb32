// A payload's `record` explains a verdict. It is given up when the envelope would not fit otherwise.
import { expect, it } from 'vitest';
import { BeanstalkTubes, createEnvelope, pass, stop, Worker } from '../../src/index.js';
import { runCli } from '../support/cli.js';
import { httpProxy } from '../support/fakes.js';
import { envelopesIn, jobsIn, putRaw } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { queueSystem } from '../support/system.js';

const { own } = useScope();
const BIG = { observations: 'x'.repeat(20_000) };

it.each([
  [pass, 'located'],
  [stop, 'stopped'],
])('drops only a record that does not fit, and keeps the verdict', async (outcome, tube) => {
  const server = await own(beanstalkd(['-z', '2000']));
  const tubes = await own(BeanstalkTubes.connect(server));
  const stage = ({ big }) => outcome({ verdict: 'kept', record: big ? BIG : 'small' });
  const worker = new Worker({ tubes, tube: 'work', stage, history: true });
  await own({ close: () => worker.stop() });
  for (const big of [true, false]) await tubes.put('work', createEnvelope({ big }, { steps: ['do:work'] }));

  for (const name of [tube, 'history']) {
    await expect
      .poll(async () => (await envelopesIn(server, name)).map(({ payload }) => payload))
      .toEqual([
        { big: true, verdict: 'kept' },
        { big: false, verdict: 'kept', record: 'small' },
      ]);
  }
});

it('keeps the record and the envelope small, however much a proxy says', async () => {
  const { give, worker, arrived } = await queueSystem(own);
  const words = '\u00e9"'.repeat(100);
  const headers = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`x-via-${index}`, words]));
  const habits = [
    { headers, edit: (reply) => void (reply.body += words.repeat(500)) },
    { edit: (reply) => void Object.assign(reply, { status: 403, headers, body: words.repeat(500) }) },
  ];
  const proxies = await Promise.all(habits.map((habit) => own(httpProxy({ exit: '127.0.1.1', ...habit }))));
  await give(
    proxies.map(({ address }) => address),
    '--stages',
    'curl',
  );
  await worker('curl');

  for (const envelope of await arrived('history', 2)) {
    expect(envelope.payload.record.observations).not.toEqual([]);
    expect(Buffer.byteLength(JSON.stringify(envelope))).toBeLessThan(20_000);
  }
});

it('restores a backup with records to a server with a low limit', async () => {
  const [roomy, tight] = [await own(beanstalkd()), await own(beanstalkd(['-z', '2000']))];
  const body = (payload) =>
    `{"_type":"ESBtaskQueue","task":"a:b","n":9007199254740993,"payload":${JSON.stringify(payload)}}`;
  await putRaw(roomy, 'located', body({ host: 'a', record: BIG }));
  const { stdout: input } = await runCli(['backup', '-', '--queue', roomy.address]);
  expect((await runCli(['restore', '-', '--queue', tight.address], { input })).code).toBe(0);
  expect((await jobsIn(tight))[0].body.toString()).toBe(body({ host: 'a' }));
});
