import { gzipSync } from 'node:zlib';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { clearTubes } from '../../src/bus/beanstalk/operations.js';
import { openHistory } from '../../src/history/index.js';
import { BeanstalkTubes, pass, PermanentError, stop, Worker } from '../../src/index.js';
import * as shapes from '../../src/panel/shapes.js';
import { finished } from '../history/records.js';
import { runCli } from '../support/cli.js';
import { envelopesIn, jobsIn, putRaw, takeAll, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { testPanel } from './panel.js';

const shared = useScope('all');
const { own, file } = useScope();
let panel, queue, data;

beforeAll(async () => {
  queue = await shared.own(beanstalkd());
  panel = await shared.own(testPanel({ data: (data = shared.folder()), queue, stages: 'curl' }));
});
beforeEach(() => QueueAdmin.use(queue, (admin) => clearTubes(admin)));

const upload = (body, query = '', headers = {}) => panel.send('POST', `api/jobs${query}`, { body, headers });
const listOf = (amount) => Array.from({ length: amount }, (_, index) => `203.0.113.7:${index + 1}`).join('\n');
const jobsOf = async (tube, query = '') => shapes.jobs.parse(await panel.get(`api/tubes/${tube}/jobs${query}`));

/** Queues ports 1 to 3, and ends them in located, stopped and errors. It dials nothing. */
async function endThree() {
  await upload(listOf(3), '?group=three');
  const stage = async ({ port }) => {
    if (port === 3) throw new PermanentError('the disk is full');
    return port === 1 ? pass({ status: 'ok' }) : stop({ status: 'dead', reason: 'refused', detail: 'no answer' });
  };
  const tubes = await BeanstalkTubes.connect(queue);
  const worker = new Worker({ tubes, tube: 'curl', stage });
  await expect
    .poll(async () => (await jobsIn(queue)).map(({ tube }) => tube).sort())
    .toEqual(['errors', 'located', 'stopped']);
  await worker.stop({ graceMs: 1000 });
  tubes.close();
}

describe('POST /api/jobs', () => {
  it('queues each distinct proxy, and says what it left out', async () => {
    const list = '203.0.113.7:1\n203.0.113.7:1\nann:s3cret@203.0.113.7:80800\nhttp://ann:s3cret@203.0.113.8:2\n';
    const { json } = await upload(list, '?group=monday&scheme=socks5&priority=7');

    expect(shapes.queued.parse(json)).toMatchObject({ group: 'monday', queued: 2, duplicates: 1, skipped: 1 });
    expect(json.problems).toEqual([expect.stringMatching(/3: port 80800 is out of range/)]);
    expect(await envelopesIn(queue, 'curl')).toMatchObject([
      { groupid: 'monday', replyto: ['done:located'], payload: { scheme: 'socks5', port: 1 } },
      { payload: { scheme: 'http', pass: 's3cret' } },
    ]);
    expect((await jobsIn(queue, 'curl')).map(({ priority }) => priority)).toEqual([7, 7]);
  });

  it.each([
    ['application/x-www-form-urlencoded', '203.0.113.7:1'],
    ['application/json', '[{"ip":"203.0.113.7","port":1}]'],
    ['application/gzip', gzipSync('ip,port\n203.0.113.7,1\n')],
    ['nonsense', '203.0.113.7:1'],
  ])('reads a list that is sent as %s', async (type, body) => {
    expect((await upload(body, '', { 'content-type': type })).json).toMatchObject({ queued: 1 });
  });

  it('takes the meaning of the columns', async () => {
    await upload('s3cret,ann,1,203.0.113.7\n', '?columns=pass,user,port,host');
    expect(await envelopesIn(queue, 'curl')).toMatchObject([{ payload: { port: 1, user: 'ann', pass: 's3cret' } }]);
  });

  it.each(['', 'hello', Buffer.of(0x1f, 0x8b, 1, 2, 3)])('refuses a body with no proxy: %j', async (body) => {
    expect((await upload(body)).status).toBe(400);
  });
});

describe("a tube's jobs", () => {
  it('are counted, and listed newest first, page by page', async () => {
    await upload(listOf(5));
    expect((await panel.get('api/tubes')).tubes).toMatchObject([{ name: 'curl', ready: 5, workers: 0 }]);

    const first = await jobsOf('curl', '?limit=3');
    const second = await jobsOf('curl', `?limit=3&cursor=${first.next}`);
    expect([...first.items, ...second.items].map(({ body }) => body.payload.port)).toEqual([5, 4, 3, 2, 1]);
    expect(second.next).toBeNull();
  });

  it('show the envelope beside its error', async () => {
    await endThree();
    await putRaw(queue, 'odd/name', 'not json');

    expect((await jobsOf('errors')).items).toMatchObject([
      { proxy: '203.0.113.7:3', error: 'the disk is full', retryable: true, body: { groupid: 'three' } },
    ]);
    expect((await jobsOf('stopped')).items).toMatchObject([{ error: 'refused: no answer', retryable: true }]);
    expect((await jobsOf('located')).items).toMatchObject([{ error: null, retryable: false }]);
    expect((await jobsOf('odd%2Fname')).items).toMatchObject([{ outcome: 'invalid', body: null, bytes: 8 }]);
  });

  it('can be retried, one or all, if they have failed', async () => {
    await endThree();
    const retry = async (tube, id) => (await panel.send('POST', `api/tubes/${tube}/jobs/${id}/retry`)).status;
    const [[failed], [passed]] = [await jobsIn(queue, 'errors'), await jobsIn(queue, 'located')];

    expect(await retry('errors', passed.id)).toBe(404);
    expect(await retry('located', passed.id)).toBe(409);
    expect([await retry('errors', failed.id), await retry('errors', failed.id)]).toEqual([200, 404]);
    expect((await panel.send('POST', 'api/tubes/stopped/retry')).json).toEqual({ retried: 1, left: 0 });
    expect((await envelopesIn(queue, 'curl')).map(({ payload }) => payload.port)).toEqual([3, 2]);
  });

  it('can be deleted, one or all, but for those that a worker holds', async () => {
    await upload(listOf(4));
    await putRaw(queue, 'other', 'stays');
    const [held] = await takeAll((await own(BeanstalkTubes.connect(queue))).consume('curl'), 1);

    expect((await panel.send('DELETE', `api/tubes/curl/jobs/${held.id}`)).status).toBe(409);
    expect((await panel.send('DELETE', `api/tubes/curl/jobs/${held.id + 1}`)).status).toBe(200);
    expect((await panel.send('DELETE', 'api/tubes/curl/jobs')).json).toEqual({ deleted: 2, held: 1 });
    expect((await jobsIn(queue)).map(({ tube }) => tube)).toEqual(['curl', 'other']);
  });

  it('can be paused and resumed', async () => {
    await upload(listOf(1));
    await panel.send('POST', 'api/tubes/curl/pause');
    expect((await tubeOf(queue, 'curl')).paused).toBe(true);
    await panel.send('POST', 'api/tubes/curl/resume');
    expect((await tubeOf(queue, 'curl')).paused).toBe(false);

    expect((await panel.send('POST', 'api/tubes/missing/pause')).status).toBe(404);
    expect((await panel.send('POST', 'api/tubes/two%0D%0Alines/pause')).status).toBe(400);
  });

  it('come back from a downloaded backup, with their passwords', async () => {
    await upload('ann:s3cret@203.0.113.7:1');
    await putRaw(queue, 'other', 'left out');
    const before = await envelopesIn(queue, 'curl');
    const { text } = await panel.send('GET', 'api/backup?tube=curl');
    await QueueAdmin.use(queue, (admin) => clearTubes(admin));

    expect((await runCli(['restore', file('backup', text), '--queue', queue.address])).code).toBe(0);
    expect((await jobsIn(queue)).map(({ body }) => JSON.parse(body))).toEqual(before);
  });
});

describe('progress', () => {
  it('counts each envelope of a group once, through a second delivery and a retry', async () => {
    await endThree();
    await putRaw(queue, 'located', (await envelopesIn(queue, 'located'))[0]);
    await expect
      .poll(() => panel.get('api/groups'))
      .toEqual({
        groups: [{ id: 'three', total: 3, waiting: 0, ok: 1, unsafe: 0, dead: 1, unknown: 1 }],
        failures: { curl: { stopped: 1, errors: 1 } },
        counting: false,
      });

    await panel.send('POST', 'api/tubes/errors/retry');
    await expect.poll(async () => (await panel.get('api/groups')).groups).toMatchObject([{ total: 3, waiting: 1 }]);
  });

  it('is pushed over the live link, with rates and changes of the history', async () => {
    const { messages } = await own(panel.connect('api/live'));
    const all = () => messages.map((message) => shapes.live.parse(JSON.parse(message)));
    await upload(listOf(2), '?group=live');
    await expect
      .poll(() => all().at(-1))
      .toMatchObject({ groups: [{ id: 'live', waiting: 2 }], tubes: [{ ready: 2 }] });

    const seen = messages.length;
    await panel.send('DELETE', 'api/tubes/curl/jobs');
    (await own(openHistory(data))).record([finished(1)]);
    await expect.poll(() => all().at(-1).groups).toEqual([]);
    await expect.poll(() => all().at(-1).pool).not.toBe(all()[seen - 1].pool);

    await putRaw(queue, 'busy', 'x');
    const [job] = await takeAll((await own(BeanstalkTubes.connect(queue))).consume('busy'), 1);
    await job.delete();
    await expect.poll(() => all().some(({ samples }) => samples.some(({ rates }) => rates.busy > 0))).toBe(true);
  });
});
