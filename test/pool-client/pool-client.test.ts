// The library's client, and the recipes of docs/pool.md as they are written, against a local site.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { PoolClient } from '../../src/index.js';
import { finished } from '../history/records.js';
import { testPanel } from '../panel/panel.js';
import { ROOT } from '../support/cli.js';
import { httpProxy, webServer } from '../support/fakes.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';

const shared = useScope('all');
const { own, folder } = useScope();
let proxies, site;

beforeAll(async () => {
  proxies = await Promise.all([1, 2].map((n) => shared.own(httpProxy({ exit: `127.0.9.${n}`, login: 'ann:p@ss' }))));
  const serve = ({ url, socket: { remoteAddress } }, response) => {
    const isBanned = url === '/picky' && remoteAddress === '127.0.9.1';
    response.writeHead(isBanned ? 429 : 200, { 'content-type': 'text/html' }).end(`seen from ${remoteAddress}`);
  };
  site = await shared.own(webServer(serve));
});

async function poolWith(settings = {}) {
  const data = folder();
  const history = await own(openHistory(data));
  const fields = { host: '127.0.0.1', user: 'ann', pass: 'p@ss', tunnel: true, ago: 1000 };
  history.record(proxies.map(({ port }, index) => finished(port, 'ok', { ...fields, exitIp: `127.0.9.${index + 1}` })));
  const panel = await own(testPanel({ data, ...settings }));
  const pool = new PoolClient({ url: panel.url, token: settings.token });
  return { history, panel, pool, active: () => history.leases.active(9).leases };
}

describe('a lease', () => {
  it('renews itself, and ends with its block, even one that throws', async () => {
    const { pool, active } = await poolWith({ token: 'sésame', basePath: '/pool' });
    const block = pool.withLease({ ttl: '4s', require: ['tunnel'] }, async (lease) => {
      const firstEnd = active()[0].until;
      await expect.poll(() => active()[0].until).toBeGreaterThan(firstEnd + 4000);
      expect([lease.url, lease.signal.aborted]).toEqual([`http://ann:p%40ss@${proxies[0].address}`, false]);
      throw new Error('its own');
    });
    await expect(block).rejects.toThrow('its own');
    await (await pool.lease())[Symbol.asyncDispose]();
    expect(active()).toEqual([]);
  });

  it.each([
    ['its proxy fails', ({ history }) => history.report(1), 410],
    ['the panel is gone', ({ panel }) => panel.close(), null],
  ])('is lost when %s', async (_name, lose, status) => {
    const parts = await poolWith();
    const { signal } = await parts.pool.lease({ ttl: '3s' });
    await lose(parts);
    await expect.poll(() => signal.reason).toMatchObject({ name: 'PoolError', status });
  });

  it('is waited for if asked, and a report rests its proxy in its scope', async () => {
    const { pool } = await poolWith();
    const [first, second] = [await pool.lease({ scope: 'shop' }), await pool.lease({ scope: 'shop' })];
    await expect(pool.lease({ scope: 'shop' })).rejects.toMatchObject({ status: 409 });
    const waiting = pool.lease({ scope: 'shop', waitMs: 60_000 });
    await first.report({ for: '1h' });
    await second.release();
    expect((await waiting).result.id).toBe(2);
    await (await waiting).release();
    await expect(pool.pick({ country: ['NP'] })).rejects.toMatchObject({ status: 404 });
  });

  it('names a panel that is not there', async () => {
    await expect(new PoolClient({ url: `http://127.0.0.1:${await freePort()}` }).lease()).rejects.toThrow(
      /no panel at .*ECONNREFUSED/,
    );
  });
});

describe('the recipe', () => {
  function recipe(language, { url }, path) {
    const [, code] = new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``).exec(
      readFileSync(join(ROOT, 'docs/pool.md'), 'utf8'),
    );
    return code
      .replace('http://127.0.0.1:8080', url.slice(0, -1))
      .replace('https://example.org/', `http://${site.address}/${path}`);
  }

  it('for curl goes through the pool', async () => {
    const { panel } = await poolWith();
    expect((await execa('sh', ['-c', recipe('sh', panel, '')])).stdout).toMatch(/^seen from 127\.0\.9\.[12]$/);
  });

  it('for Scrapy moves on from a proxy that the site refuses', async () => {
    const [{ panel }, cwd] = [await poolWith(), folder()];
    writeFileSync(join(cwd, 'shop.py'), recipe('python', panel, 'picky'));
    const { stdout, stderr } = await execa(
      '/usr/bin/python3',
      ['-m', 'scrapy', 'runspider', 'shop.py', '-s', 'TELNETCONSOLE_ENABLED=0'],
      { cwd },
    );
    expect(stdout, stderr).toBe('seen from 127.0.9.2');
  });

  it('for Crawlee crawls under a lease, and gives it back', async () => {
    const [{ panel, active }, cwd] = [await poolWith(), folder()];
    // Installed here, so that a clone does not pay for it.
    writeFileSync(join(cwd, 'package.json'), '{}');
    await execa('npm', ['install', '@crawlee/http@3', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd });
    symlinkSync(ROOT, join(cwd, 'node_modules/proxybus'));
    writeFileSync(join(cwd, 'shop.mjs'), recipe('js', panel, ''));
    expect((await execa(process.execPath, ['shop.mjs'], { cwd })).stdout).toContain('seen from 127.0.9.1');
    expect(active()).toEqual([]);
  }, 300_000);
});
