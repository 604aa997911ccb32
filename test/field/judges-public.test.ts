// The default judges and their kin, each behind the front server that it has in the field.
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { PUBLIC_JUDGES } from '../../src/judge/judge-pool.js';
import { aliases, tally, verdictOf } from '../support/checking.js';
import { useScope } from '../support/scope.js';
import { freePort, squid } from '../support/servers.js';
import {
  azenv,
  BALANCER,
  CLOUDFLARE,
  FLY,
  front,
  goHttpbin,
  HOSTS,
  httpbin,
  ipify,
  trace,
  US,
} from './judges/hosts.js';
import { injectIntoHtml, meddler, MEDDLER_EXIT, refuseConnect } from './judges/meddler.js';
import { answers, EXITS, isProxied, RIGHT, useWorld } from './judges/world.js';

const world = useWorld();
const { own } = useScope();
let apps;

beforeAll(async () => {
  const starting = [httpbin(), httpbin({ certificate: world.certificate }), goHttpbin(), azenv(), trace(), ipify()];
  const [plain, secure, go, php, cdnTrace, bare] = await Promise.all(starting.map(world.own));
  apps = { httpbin: plain, tlsHttpbin: secure, goHttpbin: go, azenv: php, trace: cdnTrace, ipify: bare };
});

const SITES = {
  'httpbin.org': ['httpbin', BALANCER, '/get'],
  'httpbingo.org': ['goHttpbin', FLY, '/get'],
  'azenv.net': ['azenv', CLOUDFLARE, '/'],
  'www.cloudflare.com': ['trace', CLOUDFLARE, '/cdn-cgi/trace'],
  'api.ipify.org': ['ipify', CLOUDFLARE, '/'],
};
const SHOW_HEADERS = ['httpbin.org', 'httpbingo.org', 'azenv.net'];

function standIn(name, { trouble = undefined, ...habits } = {}) {
  const [app, kind, path] = SITES[name];
  const host = HOSTS[Object.keys(SITES).indexOf(name)];
  return own(front(apps[app], { ...kind, ...habits }, { host, path, certificate: world.certificate, trouble }));
}

/** A stand-in for each default judge. A new default fails here until it has one. */
async function defaultSet() {
  const sites = {};
  const judge = [];
  for (const { hostname, protocol } of PUBLIC_JUDGES.map((url) => new URL(url))) {
    sites[hostname] ??= await standIn(hostname);
    judge.push(protocol === 'https:' ? sites[hostname].tlsUrl : sites[hostname].url);
  }
  return { sites, judge, callers: () => Object.values(sites).flatMap(({ callers }) => callers) };
}

async function checkMeddler(habits, judge) {
  const { results } = await world.check([`http://${(await own(meddler(habits))).address}`], { judge });
  return results[0];
}

describe('the default set', () => {
  it('gives right results, whichever judges a proxy is sent to', async () => {
    const { judge } = await defaultSet();
    for (let round = 0; round < 3; round++) expect(await world.summaries({ judge })).toEqual(RIGHT);
  });

  it('gives right results with azenv and ipify named beside it', async () => {
    const sites = await Promise.all(Object.keys(SITES).map((name) => standIn(name)));
    const judge = sites.flatMap(({ url, tlsUrl }) => [url, tlsUrl]);
    for (let round = 0; round < 3; round++) expect(await world.summaries({ judge })).toEqual(RIGHT);
  });

  it('gives right results in Chrome', async () => {
    expect(await world.summaries({ judge: (await defaultSet()).judge, stages: 'curl,browser' })).toEqual(RIGHT);
  });

  it('is asked a few times for each working proxy, and not for dead ones', async () => {
    const { judge, callers } = await defaultSet();
    const closed = await freePort();
    const list = [
      ...aliases(world.honest.elite.address, 10),
      ...aliases(world.honest.socks.address, 10, 'socks5'),
      ...aliases(`${US}:${closed}`, 200),
    ];
    const { results, warnings } = await world.check(list, { judge });
    expect([tally(results), warnings]).toEqual([{ ok: 20, 'dead/refused': 200 }, []]);
    expect(results.filter(({ status }) => status === 'ok')).toMatchObject(
      Array(20).fill({ tunnel: true, contentIntact: null }),
    );

    const from = (address) => callers().filter((caller) => caller === address).length;
    for (const exit of [EXITS.elite, EXITS.socks]) {
      expect(from(exit) / 10).toBeGreaterThanOrEqual(3);
      expect(from(exit) / 10).toBeLessThanOrEqual(6);
    }
    expect(from(US) / judge.length).toBeLessThanOrEqual(8);
  });

  it('passes a proxy that forwards to every judge and refuses CONNECT', async () => {
    const result = await checkMeddler({ onConnect: refuseConnect }, (await defaultSet()).judge);
    expect(result).toMatchObject({ status: 'ok', tunnel: false, anonymity: 'elite', exitIp: MEDDLER_EXIT });
  });

  it('catches a proxy that adds a script to HTML pages', async () => {
    expect(verdictOf(await checkMeddler({ onReply: injectIntoHtml }, (await defaultSet()).judge))).toBe(
      'unsafe/tampered',
    );
  });
});

describe('a CDN edge in the list', () => {
  const passed = async (edge, judge) => {
    const { results } = await world.check(aliases(edge.address, 6), { judge });
    return results.map(verdictOf).filter((verdict) => !verdict.startsWith('dead/'));
  };

  it.each(SHOW_HEADERS)('is no proxy though it serves %s', async (name) => {
    const { sites, judge } = await defaultSet();
    const edge = sites[name] ?? (await standIn(name));
    expect(await passed(edge, [...judge, edge.url])).toEqual([]);
  });

  it('is no proxy though it serves the only plain judge', async () => {
    const [edge, other] = [await standIn('azenv.net'), await standIn('httpbin.org')];
    expect(await passed(edge, [edge.url, other.tlsUrl])).toEqual([]);
  });

  it('is no proxy though it serves two judges that share its CDN', async () => {
    const [edge, second, other] = [
      await standIn('azenv.net'),
      await standIn('www.cloudflare.com'),
      await standIn('httpbin.org'),
    ];
    edge.sites.set(second.address, apps.trace);
    expect(await passed(edge, [edge.url, second.url, other.url, other.tlsUrl])).toEqual([]);
  });
});

describe('one judge and its front server', () => {
  it.each(SHOW_HEADERS)('%s shows the true exit and anonymity', async (name) => {
    const { url, tlsUrl } = await standIn(name);
    expect(await world.summaries({ judge: url })).toEqual(RIGHT);
    expect(await world.summaries({ judge: [url, tlsUrl] })).toEqual(RIGHT);
  });

  it.each([['httpbin.org', 'cf-connecting-ip'], ...SHOW_HEADERS.map((name) => [name, 'x-forwarded-for'])])(
    '%s takes no exit from a forged %s',
    async (name, header) => {
      const forge = ({ headers }) => (headers[header] = '198.51.100.7');
      expect(await checkMeddler({ onRequest: forge }, (await standIn(name)).url)).toMatchObject({
        status: 'ok',
        exitIp: MEDDLER_EXIT,
        anonymity: 'anonymous',
        rotating: false,
      });
    },
  );

  it('no proxy is blamed for a cookie that the CDN gives to some callers', async () => {
    const onReply = (reply, { caller }) => {
      CLOUDFLARE.onReply(reply);
      if (caller !== US) reply.headers['set-cookie'] = '__cf_bm=abc; path=/; HttpOnly';
    };
    expect(await world.summaries({ judge: (await standIn('azenv.net', { onReply })).url })).toEqual(RIGHT);
  });

  it('no proxy is blamed for a page that greets its caller by address', async () => {
    const onReply = (reply, { caller }) => (reply.body = `${reply.body}<p>You are ${caller}</p>`);
    expect(await world.summaries({ judge: (await standIn('azenv.net', { onReply })).url })).toEqual(RIGHT);
  });

  it("no proxy is blamed for the CDN's challenge page", async () => {
    const headers = { 'content-type': 'text/html', server: 'cloudflare', 'cf-mitigated': 'challenge' };
    const body =
      '<html><title>Just a moment...</title><body><script src="/cdn-cgi/challenge.js"></script></body></html>';
    const wary = await standIn('azenv.net', { trouble: answers(403, isProxied, { headers, body }) });
    expect(await world.summaries({ judge: [wary.url, (await standIn('httpbin.org')).url] })).toEqual(RIGHT);
    expect(Object.values(await world.summaries({ judge: wary.url })).join()).not.toMatch(/unsafe|\bok /);
  });
});

describe('httpbin with no balancer, where `origin` is X-Forwarded-For as sent', () => {
  let proxies;
  beforeAll(async () => {
    const unknown = await world.own(squid({ exit: '127.0.6.5', config: ['forwarded_for off'] }));
    const forger = await world.own(
      meddler({ onRequest: ({ headers }) => (headers['x-forwarded-for'] = '198.51.100.7') }),
    );
    proxies = { ...world.honest, unknown, forger };
  });
  const right = { ...RIGHT, unknown: 'ok anonymous 127.0.6.5', forger: `ok anonymous ${MEDDLER_EXIT}` };

  it('the exit comes from the TLS judge', async () => {
    expect(await world.summaries({ judge: [apps.httpbin.url, apps.tlsHttpbin.url] }, proxies)).toEqual(right);
  });

  it('or from a tunnel to the plain one', async () => {
    expect(await world.summaries({ judge: apps.httpbin.url }, proxies)).toEqual(right);
  });

  it('with no tunnel, the proxy works and its exit is not known', async () => {
    const habits = { onRequest: ({ headers }) => (headers['x-forwarded-for'] = 'unknown'), onConnect: refuseConnect };
    expect(await checkMeddler(habits, apps.httpbin.url)).toMatchObject({
      status: 'ok',
      anonymity: 'anonymous',
      exitIp: null,
    });
  });
});

describe.each(SHOW_HEADERS)('tampering, as %s shows it', (name) => {
  const addHeaders = (added) => ({ onReply: ({ headers }) => Object.assign(headers, added) });
  const everyThird = () => {
    let replies = 0;
    return { onReply: (reply) => ++replies % 3 === 0 && (reply.text += '<script>x()</script>') };
  };

  it.each([
    ['adds a cookie', addHeaders({ 'set-cookie': 'track=1' })],
    ['adds Refresh', addHeaders({ refresh: '5; url=http://ads.example/' })],
    ['strips the query', { onRequest: (request) => (request.url = request.url.replace(/\?.*/, '')) }],
    [
      'turns https:// links into http://',
      { onReply: (reply) => (reply.text = reply.text.replaceAll('https://', 'http://')) },
    ],
    ['adds a script to HTML alone', { onReply: injectIntoHtml }],
    ['adds a script to every third reply', everyThird()],
  ])('catches a proxy that %s', async (_kind, habits) => {
    expect(verdictOf(await checkMeddler(habits, (await standIn(name)).url))).toBe('unsafe/tampered');
  });

  it.each([
    [
      'adds the headers of a cache',
      addHeaders({ via: '1.1 box', age: '0', 'x-cache': 'MISS', server: 'box', 'x-gateway-id': '7' }),
    ],
    [
      'compresses',
      {
        onReply(reply) {
          reply.text = gzipSync(Buffer.from(reply.text, 'latin1')).toString('latin1');
          reply.headers['content-encoding'] = 'gzip';
        },
      },
    ],
  ])('passes a proxy that %s', async (_kind, habits) => {
    expect(await checkMeddler(habits, (await standIn(name)).url)).toMatchObject({
      status: 'ok',
      detail: null,
      contentIntact: null,
    });
  });
});
