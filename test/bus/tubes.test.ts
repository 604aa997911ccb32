// One contract, for the tubes in memory and those on a real beanstalkd.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { BeanstalkTubes, BodyTooBig, MemoryTubes } from '../../src/index.js';
import { answering, rawServer } from '../support/fakes.js';
import { KINDS_OF_TUBES, takeAll } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort } from '../support/servers.js';

const { own } = useScope();
const bodies = (jobs) => jobs.map(({ body }) => body);
const briefly = () => AbortSignal.timeout(300);

describe.each(KINDS_OF_TUBES)('tubes %s', (_name, open) => {
  it('serves by priority, then in order, and keeps tubes apart', async () => {
    const tubes = await open(own);
    await tubes.put('other', 'elsewhere', { priority: 0 });
    await Promise.all([tubes.put('a', 'third'), tubes.put('a', 'first', { priority: 1 }), tubes.put('a', 'fourth')]);
    await tubes.put('a', 'second', { priority: 2 });
    const consumer = tubes.consume('a');
    expect(bodies(await takeAll(consumer, 4))).toEqual(['first', 'second', 'third', 'fourth']);
    expect(await consumer.take(1, briefly())).toEqual([]);
  });

  it('carries any text whole', async () => {
    const tubes = await open(own);
    const texts = ['', 'a\r\nDELETED\r\n', 'é€😀\0', 'x'.repeat(65_533)];
    for (const text of texts) await tubes.put('a', text);
    expect(bodies(await takeAll(tubes.consume('a'), 4))).toEqual(texts);
  });

  it('holds a delayed job back', async () => {
    const tubes = await open(own);
    const putAt = Date.now();
    await tubes.put('a', 'late', { delayMs: 700 });
    await tubes.put('a', 'now');
    expect(bodies(await takeAll(tubes.consume('a'), 2))).toEqual(['now', 'late']);
    expect(Date.now() - putAt).toBeGreaterThanOrEqual(690);
  });

  it('wakes a waiting consumer, also one that holds jobs', async () => {
    const tubes = await open(own);
    const taking = takeAll(tubes.consume('a'), 2);
    for (const body of ['one', 'two']) await sleep(100).then(() => tubes.put('a', body));
    expect(bodies(await taking)).toEqual(['one', 'two']);
  });

  it('gives each of hundreds of held jobs to one consumer', async () => {
    const tubes = await open(own);
    await Promise.all(Array.from({ length: 1000 }, (_, index) => tubes.put('a', String(index))));
    const [left, right] = await Promise.all([takeAll(tubes.consume('a'), 600), takeAll(tubes.consume('a'), 400)]);
    expect(new Set(bodies([...left, ...right])).size).toBe(1000);
  });

  it('delivers again what was released or dropped, and counts only the drops', async () => {
    const tubes = await open(own);
    for (const body of ['deleted', 'buried', 'released', 'dropped']) await tubes.put('a', body, { priority: 7 });
    const first = tubes.consume('a');
    const [deleted, buried, released] = await takeAll(first, 4);
    await Promise.all([deleted.delete(), buried.bury(), released.release()]);
    first.close();

    const second = tubes.consume('a');
    const again = await takeAll(second, 2);
    expect(again).toMatchObject([
      { body: 'released', priority: 7, lostDeliveries: 0 },
      { body: 'dropped', priority: 7, lostDeliveries: 1 },
    ]);
    expect(await second.take(1, briefly())).toEqual([]);
  });
});

describe('tubes in memory', () => {
  it('make a put into a full tube wait, but never a delayed one', async () => {
    const tubes = await own(new MemoryTubes({ capacity: 2 }));
    const stored = [];
    for (const body of ['a', 'b', 'c', 'd']) void tubes.put('t', body).then(() => stored.push(body));
    await tubes.put('t', 'retry', { delayMs: 60_000 });
    expect(stored).toEqual(['a', 'b']);
    await takeAll(tubes.consume('t'), 1);
    await sleep(0);
    expect(stored).toEqual(['a', 'b', 'c']);
  });
});

describe('tubes on beanstalkd', () => {
  it('refuse a body that the binlog could not replay', async () => {
    const server = await own(beanstalkd());
    const tubes = await own(BeanstalkTubes.connect(server));
    await expect(tubes.put('a', 'x'.repeat(65_534))).rejects.toThrow(BodyTooBig);
    await expect(tubes.put('a', 'é'.repeat(40_000))).rejects.toThrow(BodyTooBig);
    for (const body of ['x'.repeat(65_533), 'after']) await tubes.put('a', body);
    await server.stop().then(server.start);
    expect(bodies(await takeAll(tubes.consume('a'), 2)).map((body) => body.length)).toEqual([65_533, 5]);
  });

  it('refuse a tube name that would be a command', async () => {
    const tubes = await own(BeanstalkTubes.connect(await own(beanstalkd())));
    await expect(tubes.put('a\r\nkick 9', 'x')).rejects.toThrow('not a tube name');
  });

  it('keep a long job past its time to run', async () => {
    const server = await own(beanstalkd());
    const admin = await own(QueueAdmin.connect(server));
    const id = await admin.put({ tube: 'a', body: Buffer.from('slow'), priority: 1, delay: 0, ttr: 2 });
    await takeAll((await own(BeanstalkTubes.connect(server))).consume('a'), 1);
    await sleep(3500);
    expect((await admin.info(id)).state).toBe('reserved');
  });

  it('put and take across a restart, and never delete by a stale id', async () => {
    const server = await own(beanstalkd());
    const tubes = await own(BeanstalkTubes.connect(server));
    const consumer = tubes.consume('a');
    await tubes.put('a', 'before');
    const [stale] = await takeAll(consumer, 1);
    await server.stop();
    const putting = tubes.put('a', 'during');
    await sleep(300).then(server.start);
    await putting;
    const jobs = await takeAll(consumer, 2);
    await stale.delete();
    expect(bodies(jobs)).toEqual(['before', 'during']);
    expect(await QueueAdmin.use(server, (admin) => admin.tube('a'))).toMatchObject({ reserved: 2 });
  });

  it('give up on a server that has frozen, and on one that is draining, with the cause', async () => {
    const [frozen, draining] = [await own(beanstalkd()), await own(beanstalkd())];
    const connect = (server) => own(BeanstalkTubes.connect(server, { patienceMs: 500 }));
    const [toFrozen, toDraining] = [await connect(frozen), await connect(draining)];
    await frozen.freeze();
    draining.signal('SIGUSR1');
    await expect(toFrozen.put('a', 'x')).rejects.toThrow('no answer');
    await expect(toDraining.put('a', 'x')).rejects.toThrow('draining');
  });

  it.each(['OUT_OF_MEMORY', 'INTERNAL_ERROR'])('never take %s for the answer to a command', async (error) => {
    const stats = 'max-job-size: 65535\n';
    const replies = { stats: `OK ${stats.length}\r\n${stats}`, put: 'INSERTED 1', use: error, 'stats-job': error };
    const server = await own(
      rawServer((socket) =>
        createInterface({ input: socket })
          .on('error', () => {})
          .on('line', (line) => line !== 'body' && socket.write(`${replies[line.split(' ')[0]]}\r\n`)),
      ),
    );
    const tubes = await own(BeanstalkTubes.connect(server, { patienceMs: 0 }));
    await expect(tubes.put('a', 'body')).rejects.toThrow(error);
    await expect(QueueAdmin.use(server, (admin) => admin.info(1))).rejects.toThrow(error);
  });

  it('say that a closed port, a silent one and another server are no beanstalkd', async () => {
    const others = [
      { port: await freePort() },
      await own(rawServer(() => {})),
      await own(answering((socket) => socket.write('OK x\r\n'))),
    ];
    for (const { port } of others)
      await expect(BeanstalkTubes.connect({ host: '127.0.0.1', port })).rejects.toThrow('no beanstalkd at');
  });
});
