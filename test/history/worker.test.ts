import net from 'node:net';
import { describe, expect, it } from 'vitest';
import { sqliteCodeOf } from '../../src/history/sqlite.js';
import { BeanstalkTubes } from '../../src/bus/beanstalk/beanstalk-tubes.js';
import { silentLog } from '../../src/common/log.js';
import { openHistory, runHistoryWorker } from '../../src/history/index.js';
import { BeanstalkTubes } from '../../src/index.js';
import { startCli } from '../support/cli.js';
import { rawServer } from '../support/fakes.js';
import { jobsIn, putRaw, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { DAY, finished, portsOf, rowsIn } from './records.js';

const { own, folder } = useScope();
const AMOUNT = 600;

async function setUp(amount = 0) {
  const data = folder();
  const [queue, history] = [await own(beanstalkd()), await own(openHistory(data))];
  const tubes = await own(BeanstalkTubes.connect(queue));
  const envelopes = Array.from({ length: amount }, (_, index) => finished(index + 1));
  await Promise.all(envelopes.map((envelope) => tubes.put('history', JSON.stringify(envelope))));
  const start = ({ port } = queue, ...flags) =>
    own(startCli(['worker', 'history', '--queue', `127.0.0.1:${port}`, '--data', data, ...flags]));
  const waiting = () => tubeOf(queue, 'history').then(({ ready, reserved }) => ready + reserved);
  return { queue, history, start, waiting };
}

async function expectEachOnce({ history, start, waiting }) {
  await start();
  await expect.poll(waiting).toBe(0);
  expect(['proxies', 'results', 'checks'].map((table) => rowsIn(history, table))).toEqual([AMOUNT, AMOUNT, AMOUNT]);
  expect(history.db.prepare('SELECT DISTINCT verdicts, passes FROM proxies').raw().all()).toEqual([[1, 1]]);
  expect(history.db.pragma('integrity_check')).toBe('ok');
}

describe('a history worker that is killed', () => {
  it('in the middle of a transaction loses and doubles nothing', async () => {
    const scene = await setUp(AMOUNT);
    const { queue, history, start, waiting } = scene;
    // The 200th proxy keeps its transaction open for ever, with earlier rows of the batch written.
    history.db.exec(`CREATE TRIGGER stall AFTER INSERT ON proxies WHEN new.id = 200 BEGIN
      SELECT count(*) FROM (WITH RECURSIVE endless(n) AS (SELECT 1 UNION ALL SELECT n FROM endless) SELECT n FROM endless);
    END`);
    history.db.pragma('busy_timeout = 200');
    const worker = await start();
    await own({ close: () => worker.stop('SIGKILL') });
    await expect.poll(() => tubeOf(queue, 'history').then((tube) => tube.deletes + tube.reserved)).toBeGreaterThan(200);
    await expect.poll(() => isLocked(history)).toBe(true);
    await worker.stop('SIGKILL');

    expect(rowsIn(history, 'checks')).toBeLessThan(200);
    expect(rowsIn(history, 'checks') + (await waiting())).toBe(AMOUNT);
    history.db.exec('DROP TRIGGER stall');
    await expectEachOnce(scene);
  });

  it('between the commit and the deletes loses and doubles nothing', async () => {
    const scene = await setUp(AMOUNT);
    const { queue, history, start, waiting } = scene;
    let cut = false;
    const link = await own(
      rawServer((worker) => {
        const server = net.connect(queue.port, queue.host).on('error', () => worker.destroy());
        server.pipe(worker).on('close', () => server.destroy());
        worker.on('data', (chunk) => {
          cut ||= chunk.includes('delete ') && rowsIn(history, 'checks') > 100;
          if (!cut) server.write(chunk);
        });
      }),
    );
    const worker = await start(link);
    await expect.poll(() => cut).toBe(true);
    await worker.stop('SIGKILL');

    expect(rowsIn(history, 'checks') + (await waiting())).toBeGreaterThan(AMOUNT);
    await expectEachOnce(scene);
  });
});

describe('the history worker', () => {
  it('writes in batches, and stops cleanly', async () => {
    const { history, start, waiting } = await setUp(AMOUNT);
    const worker = await start();
    await expect.poll(waiting).toBe(0);

    expect(rowsIn(history, 'checks')).toBe(AMOUNT);
    expect(history.db.prepare('SELECT revision FROM clock').pluck().get()).toBeLessThan(AMOUNT / 20);
    expect((await worker.stop()).code).toBe(0);
  });

  it('keeps the jobs while the file cannot be written, and goes on when it can', async () => {
    const { history, start, waiting } = await setUp(3);
    history.db.exec('CREATE TRIGGER broken AFTER INSERT ON proxies BEGIN SELECT abs(-9223372036854775807 - 1); END');
    const worker = await start();
    await expect.poll(() => worker.stderr).toContain('results wait on the queue');
    expect(await waiting()).toBe(3);

    history.db.exec('DROP TRIGGER broken');
    await expect.poll(waiting).toBe(0);
    expect(portsOf(history.results())).toEqual([1, 2, 3]);
  });

  it('says that the disk is full, and stores every result once there is room', async () => {
    const { queue, history, waiting } = await setUp(AMOUNT);
    // SQLite then fails just as it does on a full disk.
    history.db.pragma('max_page_count = 1');
    const [causes, stop] = [[], new AbortController()];
    const tubes = await own(BeanstalkTubes.connect(queue));
    const onWaiting = (cause) => causes.push(cause);
    const running = runHistoryWorker({ tubes, history, log: silentLog, signal: stop.signal, onWaiting });
    await own({ close: () => (stop.abort(), running) });
    await expect.poll(() => causes[0]).toBe(`cannot write ${history.file}: its disk is full; free some space there`);
    expect(rowsIn(history, 'checks') + (await waiting())).toBe(AMOUNT);

    history.db.pragma('max_page_count = 1000000');
    await expect.poll(waiting).toBe(0);
    expect([rowsIn(history, 'checks'), causes.at(-1)]).toEqual([AMOUNT, null]);
  });

  it('buries what it cannot store, stores the rest, and logs no password', async () => {
    const { queue, history, start, waiting } = await setUp();
    await putRaw(queue, 'history', 'ann:s3cret@203.0.113.7:1');
    await putRaw(queue, 'history', { ...finished(1), task: 'done:history', payload: { pass: 's3cret' } });
    await putRaw(queue, 'history', finished(2, 'ok', { user: 'ann', pass: 's3cret' }));
    const worker = await start();
    await expect.poll(waiting).toBe(0);

    expect((await jobsIn(queue, 'history')).map(({ state }) => state)).toEqual(['buried', 'buried']);
    expect(portsOf(history.results())).toEqual([2]);
    expect((await worker.stop()).stderr).not.toContain('s3cret');
  });

  it('applies --retention', async () => {
    const { queue, history, start } = await setUp();
    history.record([finished(1, 'dead', { ago: 3 * DAY }), finished(2, 'dead', { ago: DAY })]);
    await start(queue, '--retention', '2d');
    await expect.poll(() => portsOf(history.results())).toEqual([2]);
  });
});

function isLocked({ db }) {
  try {
    db.exec('BEGIN IMMEDIATE; COMMIT');
    return false;
  } catch (error) {
    return sqliteCodeOf(error) === 'SQLITE_BUSY';
  }
}
