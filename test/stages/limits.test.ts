// What is short on our side never shows in a verdict, and private addresses are guarded.
import net from 'node:net';
import { beforeAll, describe, expect, it } from 'vitest';
import { check } from '../../src/index.js';
import { ROUNDS } from '../../src/probe/budget.js';
import { aliases, checkAll, checkOne, tally, verdictOf } from '../support/checking.js';
import { cliCommand, jsonLines, runCli } from '../support/cli.js';
import { httpProxy, rawServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks } from '../support/servers.js';

const shared = useScope('all');
const { own } = useScope();
let judge, closed;

beforeAll(async () => {
  judge = await shared.own(testJudge());
  closed = await freePort();
});

const failing = (code) => Object.assign(new Error(code), { code });

function socketThatFails(code) {
  const socket = new net.Socket();
  process.nextTick(() => socket.destroy(failing(code)));
  return socket;
}

describe('our own limits', () => {
  it('gives the same verdicts under ulimit -n 256', async () => {
    const [web, socks] = [await own(httpProxy({ exit: '127.0.1.1' })), await own(microsocks({ exit: '127.0.1.2' }))];
    const list = [web.address, socks.address, `127.0.0.1:${closed}`].flatMap((address) => aliases(address, 300, ''));
    const flags = ['--stages', 'curl', '--concurrency', '2000', '--per-host', '2000', '--format', 'jsonl'];
    const { code, stdout } = await runCli(['check', '-', ...judge.flags, ...flags], {
      input: list.join('\n'),
      command: cliCommand({ prelude: 'ulimit -n 256' }),
    });
    expect(code).toBe(0);
    expect(tally(jsonLines(stdout))).toEqual({ ok: 600, 'dead/refused': 300 });
    expect(jsonLines(stdout).filter(({ tunnel }) => tunnel)).toHaveLength(600);
  });

  it.each(['EMFILE', 'EADDRNOTAVAIL'])('slows down when it runs into %s', async (code) => {
    const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
    let open = 0;
    const dial = (port, host) => {
      if (port !== proxy.port) return net.connect(port, host);
      if (open >= 30) return socketThatFails(code);
      open++;
      return net.connect(port, host).on('close', () => open--);
    };
    expect(tally(await checkAll(aliases(proxy.address, 200), { judge: judge.url, dial }))).toEqual({ ok: 200 });
  });

  it('waits for the sockets that slow checks hold, however long none of them ends', async () => {
    const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
    const held = [];
    let [hasSockets, refusals] = [false, 0];
    const slow = await own(rawServer((socket) => (hasSockets ? socket.end('SSH-2.0-x\r\n') : held.push(socket))));
    const dial = (port, host) => {
      if (port !== proxy.port || hasSockets) return net.connect(port, host);
      // That is more rounds than a check takes when it is alone.
      hasSockets = ++refusals > ROUNDS.mostFruitless;
      if (hasSockets) for (const socket of held) socket.end('SSH-2.0-x\r\n');
      return socketThatFails('EMFILE');
    };
    const list = [`http://${slow.address}`, `http://${proxy.address}`];
    expect(tally(await checkAll(list, { judge: judge.url, dial, timeout: 60 }))).toEqual({
      ok: 1,
      'dead/not-a-proxy': 1,
    });
  });

  it('gives up, and blames no proxy, if no check holds a socket and there is none', async () => {
    const dial = (port, host) => (port === judge.port ? net.connect(port, host) : socketThatFails('EMFILE'));
    const list = aliases(`127.0.0.1:${closed}`, 2);
    expect(tally(await checkAll(list, { judge: judge.url, dial }))).toEqual({ 'unknown/local': 2 });
  });

  it('checks thousands of names outside the deadline, and lets addresses overtake them', async () => {
    const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
    let openGate;
    const gate = new Promise((resolve) => (openGate = resolve));
    const lookups = [];
    const lookup = async (name) => {
      lookups.push(name);
      await gate;
      if (name.startsWith('gone')) throw failing('ENOTFOUND');
      return ['127.0.0.1'];
    };
    const list = [
      ...Array.from({ length: 1500 }, (_, index) => [
        `gone${index}.test:${closed}`,
        `shut${index}.test:${closed}`,
      ]).flat(),
      ...aliases(`live.test:${proxy.port}`, 20),
      proxy.address,
    ];
    const results = [];
    for await (const result of check(list, { judge: judge.url, stages: 'curl', timeout: 3, lookup })) {
      // No name is answered until the address behind them all is done and a whole deadline has passed.
      if (results.push(result) === 1) setTimeout(openGate, 3100);
    }
    expect(results[0]).toMatchObject({ host: '127.0.0.1', status: 'ok' });
    expect(tally(results)).toEqual({ ok: 21, 'dead/dns': 1500, 'dead/refused': 1500 });
    expect(lookups).toHaveLength(3001);
  });

  it("does not call a proxy dead for our resolver's failure", async () => {
    const lookup = () => Promise.reject(failing('EAI_AGAIN'));
    expect(await checkOne('proxy.test:80', { judge: judge.url, lookup, retries: 1 })).toMatchObject({
      status: 'unknown',
      reason: 'local',
      detail: expect.stringContaining('EAI_AGAIN'),
    });
  });

  it.each(['ENETUNREACH', 'EHOSTUNREACH'])(
    'does not call proxies dead for %s, when the judge is on this machine',
    async (code) => {
      const dial = (port, host) => (port === judge.port ? net.connect(port, host) : socketThatFails(code));
      const list = Array.from({ length: 20 }, (_, index) => `http://93.184.216.${index + 1}:8080`);
      expect(tally(await checkAll(list, { judge: judge.url, dial }))).toEqual({ 'unknown/local': 20 });
    },
  );

  it('believes a missing route while a port as far away answers', async () => {
    const dial = (port, host) =>
      port === judge.port ? net.connect(port, host) : socketThatFails(port === 1 ? 'ECONNREFUSED' : 'ENETUNREACH');
    expect(tally(await checkAll(['93.184.216.1:1', '93.184.216.2:2'], { judge: judge.url, dial }))).toEqual({
      'dead/refused': 2,
    });
  });

  it('holds a gateway to --per-host, and lets other hosts overtake it', async () => {
    const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
    const held = [];
    let holding = true;
    const gateway = await own(
      rawServer((socket) => (holding ? held.push(socket) : socket.end('SSH-2.0-x\r\n')), { host: '127.0.2.1' }),
    );
    // Every port of the gateway leads to the one server.
    const dial = (port, host) => net.connect(host === gateway.host ? gateway.port : port, host);
    const list = [...Array.from({ length: 3000 }, (_, index) => `http://127.0.2.1:${10_000 + index}`), proxy.address];

    const results = [];
    for await (const result of check(list, { judge: judge.url, stages: 'curl', timeout: 60, perHost: 8, dial })) {
      if (results.push(result) > 1) continue;
      expect([result.port, held.length]).toEqual([proxy.port, 8]);
      holding = false;
      for (const socket of held) socket.end('SSH-2.0-x\r\n');
    }
    expect(tally(results)).toEqual({ ok: 1, 'dead/not-a-proxy': 3000 });
  });

  it('stops reading the list while nobody takes the results', async () => {
    let read = 0;
    function* endless() {
      for (;;) yield { host: '127.0.0.1', port: closed, user: `user${read++}`, pass: 'x' };
    }
    const results = check(endless(), { judge: judge.url, stages: 'curl' });
    await results.next();
    let before;
    const hasStalled = () => before === read || void (before = read);
    await expect.poll(hasStalled, { interval: 1000 }).toBe(true);
    await results.return(undefined);
    expect(read).toBeLessThan(20_000);
  });
});

// Nothing here connects to these addresses: the dialler takes the judge's to loopback, and refuses the rest.
describe('the guard', () => {
  const PUBLIC_JUDGE = '93.184.216.34';

  async function dialledFor(host, { addresses = [], ...options } = {}) {
    const dialled = [];
    const dial = (port, address) => {
      if (address === PUBLIC_JUDGE || port === judge.port) return net.connect(judge.port, '127.0.0.1');
      dialled.push(address);
      return socketThatFails('ECONNREFUSED');
    };
    const all = { judge: `http://${PUBLIC_JUDGE}/`, dial, lookup: async () => addresses, ...options };
    return [verdictOf(await checkOne({ host, port: 8080 }, all)), ...dialled];
  }

  const PRIVATE = ['127.0.0.1', '10.1.2.3', '172.16.0.1', '192.168.1.1', '100.64.0.1', '::1', 'fd00::1'];
  const DISGUISED = ['::ffff:10.1.2.3', '64:ff9b::a01:203', '2002:a01:203::1'];
  const NEVER = ['169.254.0.7', 'fe80::1', '224.0.0.1', 'ff02::1', '0.0.0.0', '::', '::ffff:169.254.0.7'];

  it.each([...PRIVATE, ...DISGUISED])('dials %s only with --allow-private, after DNS too', async (address) => {
    expect(await dialledFor(address)).toEqual(['unknown/private']);
    expect(await dialledFor('proxy.test', { addresses: [address] })).toEqual(['unknown/private']);
    expect(await dialledFor(address, { allowPrivate: true })).toEqual(['dead/refused', address]);
  });

  it.each(NEVER)('never dials %s', async (address) => {
    expect(await dialledFor(address, { allowPrivate: true })).toEqual(['unknown/private']);
    expect(await dialledFor('proxy.test', { addresses: [address], allowPrivate: true })).toEqual(['unknown/private']);
  });

  it('dials only the public addresses of a name that has both', async () => {
    expect(await dialledFor('proxy.test', { addresses: ['10.1.2.3', '8.8.4.4'] })).toEqual(['dead/refused', '8.8.4.4']);
  });

  it('takes a judge on a private address as leave', async () => {
    expect(await dialledFor('10.1.2.3', { judge: judge.url })).toEqual(['dead/refused', '10.1.2.3']);
  });
});
