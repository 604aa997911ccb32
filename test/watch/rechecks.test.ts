import net from 'node:net';
import { describe, expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { silentLog } from '../../src/common/log.js';
import { MAX_FAILURES } from '../../src/history/intervals.js';
import { openHistory } from '../../src/history/index.js';
import { runRechecks } from '../../src/watch/rechecks.js';
import { Claims } from '../../src/watch/claims.js';
import { startCli } from '../support/cli.js';
import { rawServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { envelopesIn, jobsIn } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort, microsocks } from '../support/servers.js';
import { DAY, finished, MINUTE } from '../history/records.js';

const { own, folder } = useScope();
const INTERVAL = 15 * MINUTE;
const failing = (port, times, ago) => Array.from({ length: times }, () => finished(port, 'dead', { ago }));
const dueIn = (history, most = 100) => new Claims(history.db).takeDue(INTERVAL, ['curl'], most);
const ports = (envelopes) => envelopes.map(({ payload }) => payload.port);

async function schedule(data, queue, intervalMs, log = silentLog) {
  const history = await own(openHistory(data));
  const stop = new AbortController();
  const running = runRechecks({
    queue,
    history,
    intervals: { recheck: intervalMs },
    stages: ['curl'],
    log,
    signal: stop.signal,
  });
  return own({ close: () => (stop.abort(), running) });
}

describe('whose turn it is', () => {
  it('a working proxy after one interval', async () => {
    const history = await own(openHistory(folder()));
    history.record([finished(1, 'ok', { ago: INTERVAL - MINUTE }), finished(2, 'ok', { ago: INTERVAL + MINUTE })]);
    expect(dueIn(history)).toMatchObject([{ groupid: 'recheck', replyto: ['done:history'], payload: { port: 2 } }]);
  });

  it.each([1, 2, 3, 4, 5])('after %i failures in a row, twice as late as before', async (times) => {
    const history = await own(openHistory(folder()));
    const wait = INTERVAL * 2 ** times;
    history.record([...failing(1, times, wait - MINUTE), ...failing(2, times, wait + MINUTE)]);
    expect(ports(dueIn(history))).toEqual([2]);
  });

  it('never after the sixth, until another check finds it working', async () => {
    const history = await own(openHistory(folder()));
    history.record(failing(1, MAX_FAILURES, 100 * DAY));
    expect(dueIn(history)).toEqual([]);

    history.record([finished(1, 'ok', { ago: DAY })]);
    expect(ports(dueIn(history))).toEqual([1]);
  });

  it('after `unknown`, one more interval, with nothing held against the proxy', async () => {
    const history = await own(openHistory(folder()));
    history.record([1, 2].map((port) => finished(port, 'ok', { ago: DAY })));
    history.record([finished(1, 'unknown'), finished(2, 'unknown', { ago: INTERVAL + MINUTE })]);
    expect(ports(dueIn(history))).toEqual([2]);
  });

  it('ever later and then never, for a proxy that has only been `unknown`', async () => {
    const history = await own(openHistory(folder()));
    const unknown = (port, times, ago) => Array.from({ length: times }, () => finished(port, 'unknown', { ago }));
    history.record([...unknown(1, 2, 3 * INTERVAL), ...unknown(2, 2, 5 * INTERVAL), ...unknown(3, MAX_FAILURES, DAY)]);
    expect(ports(dueIn(history))).toEqual([2]);
  });

  it('through any outage on our side, for as long as a verdict of the proxy is kept', async () => {
    const history = await own(openHistory(folder(), { retentionMs: 30 * DAY }));
    for (const [port, days] of [
      [1, 29],
      [2, 31],
    ]) {
      const outage = Array.from({ length: 20 }, () => finished(port, 'unknown', { ago: DAY }));
      history.record([finished(port, 'ok', { ago: days * DAY }), ...outage]);
    }
    history.prune();
    expect(ports(dueIn(history))).toEqual([1]);
  });

  it('with the country that its list claimed', async () => {
    const history = await own(openHistory(folder()));
    history.record([finished(1, 'ok', { ago: DAY, claimedCountry: 'DE' })]);
    expect(dueIn(history)).toMatchObject([{ payload: { claimedCountry: 'DE' } }]);
  });

  it('working ones first, when there is no room for all', async () => {
    const history = await own(openHistory(folder()));
    history.record([...failing(1, 1, 2 * DAY), finished(2, 'ok', { ago: DAY }), finished(3, 'ok', { ago: DAY })]);
    expect([dueIn(history, 2), dueIn(history, 2), dueIn(history, 3)].map(ports)).toEqual([[2, 3], [], [1]]);
  });

  it('not again before its own recheck has come back', async () => {
    const history = await own(openHistory(folder()));
    history.record([finished(1, 'ok', { ago: 3 * DAY })]);
    const [{ id }] = dueIn(history);
    history.record([finished(1, 'ok', { ago: 2 * DAY })]);
    expect(dueIn(history)).toEqual([]);

    history.record([finished(1, 'ok', { id, ago: DAY })]);
    expect(ports(dueIn(history))).toEqual([1]);
  });
});

describe('the scheduler', () => {
  it('queues no proxy twice, across two schedulers and a restart, and replaces only a job that was cleared', async () => {
    const [data, queue] = [folder(), await own(beanstalkd())];
    const history = await own(openHistory(data));
    const queued = async () => ports(await envelopesIn(queue, 'curl')).sort();
    history.record([1, 2, 3].map((port) => finished(port, 'ok', { ago: DAY })));
    const first = await schedule(data, queue, 100);
    await expect.poll(queued).toEqual([1, 2, 3]);
    await first.close();

    await Promise.all([schedule(data, queue, 100), schedule(data, queue, 100)]);
    const [gone, ...kept] = await jobsIn(queue, 'curl');
    await QueueAdmin.use(queue, (admin) => admin.delete(gone.id));
    await expect.poll(queued).toEqual([1, 2, 3]);
    expect(await jobsIn(queue, 'curl')).toMatchObject([...kept.map(({ id, body }) => ({ id, body })), {}]);
  });

  it('goes on queuing while its search for lost rechecks takes long', async () => {
    const [data, queue] = [folder(), await own(beanstalkd())];
    const history = await own(openHistory(data));
    const searches = [];
    // It holds back the command with which a search reads a job, and passes on all others.
    const slow = await own(
      rawServer((client) => {
        const upstream = net.connect(queue.port, queue.host).on('error', () => client.destroy());
        client.on('data', (bytes) => (/^peek \d/m.test(String(bytes)) ? searches.push(client) : upstream.write(bytes)));
        upstream.pipe(client).on('close', () => upstream.destroy());
      }),
    );
    history.record([finished(1, 'ok', { ago: DAY })]);
    await schedule(data, { host: '127.0.0.1', port: slow.port }, 100);
    await expect.poll(() => searches.length).toBe(1);

    history.record([finished(2, 'ok', { ago: DAY })]);
    await expect.poll(async () => ports(await envelopesIn(queue, 'curl'))).toEqual([1, 2]);
    expect(searches.map(({ destroyed }) => destroyed)).toEqual([false]);
    await slow.close();
  });

  it('waits for beanstalkd, and claims nothing meanwhile', async () => {
    const [data, queue] = [folder(), await own(beanstalkd())];
    const history = await own(openHistory(data));
    history.record([finished(1, 'ok', { ago: DAY })]);
    await queue.stop();
    const warnings = [];
    await schedule(data, queue, 100, { ...silentLog, warn: (_facts, message) => warnings.push(message) });
    await expect.poll(() => warnings).toEqual([expect.stringContaining('no beanstalkd at')]);
    expect(history.entry(1).recheckQueued).toBe(false);

    await queue.start();
    await expect.poll(() => jobsIn(queue, 'curl')).toHaveLength(1);
  });

  it('with real workers keeps a working proxy fresh, drops a dead one, and piles nothing up', async () => {
    const [data, queue, judge] = [folder(), await own(beanstalkd()), await own(testJudge())];
    const history = await own(openHistory(data));
    const login = { user: 'ann', pass: 's3cret' };
    const { port } = await own(microsocks({ exit: '127.0.2.1', ...login }));
    const known = { host: '127.0.0.1', ago: DAY };
    history.record([finished(port, 'dead', { ...known, ...login }), finished(await freePort(), 'ok', known)]);
    await own(startCli(['worker', 'curl', '--queue', queue.address, ...judge.flags]));
    await own(startCli(['worker', 'history', '--queue', queue.address, '--data', data]));
    const scheduler = await schedule(data, queue, 20);

    await expect.poll(() => history.entry(2).failures).toBe(MAX_FAILURES);
    await expect.poll(() => history.entry(1).passes).toBeGreaterThan(MAX_FAILURES + 2);
    await scheduler.close();
    await expect.poll(() => jobsIn(queue)).toEqual([]);
    expect(history.entry(1)).toMatchObject({ result: { status: 'ok', exitIp: '127.0.2.1' }, failures: 0 });
    expect(history.entry(2)).toMatchObject({ verdicts: MAX_FAILURES + 1, passes: 1, recheckQueued: false });
  });
});
