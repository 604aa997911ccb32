// The views of the queue and its services.
import { beforeAll, expect, it } from 'vitest';
import { MemcachedCache } from '../../src/cache/memcached.js';
import { silentLog } from '../../src/common/log.js';
import { envelopeMaker } from '../../src/pipeline/route.js';
import { finished } from '../history/records.js';
import { startCli } from '../support/cli.js';
import { rawServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { jobsIn, putRaw } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort, memcached, tinyproxy } from '../support/servers.js';
import { button, cutOff, downloaded, region, rowsOf, textOf, useBrowser, visit } from './browsing.js';
import { testPanel } from './panel.js';
import { testScreen } from './screen.js';

const shared = useScope('all');
const { own, folder, file } = useScope();
const open = useBrowser(shared, own);
let judge, web;
beforeAll(async () => {
  [judge, web] = await Promise.all([testJudge(), tinyproxy({ exit: '127.0.2.1' })].map(shared.own));
});

async function panelWith(workers = [], settings = {}) {
  const [data, queue] = [folder(), await own(beanstalkd())];
  for (const stage of workers)
    await own(startCli(['worker', stage, '--queue', queue.address, '--data', data, ...judge.flags]));
  return { queue, ...(await own(testPanel({ data, queue, stages: 'curl', ...settings }))) };
}

const boxOf = (page) => page.getByLabel('List of proxies');

it('queues by keyboard on a phone, counts a list once however often it is queued, and leads to its proxies', async () => {
  const { url, queue, get } = await panelWith(['curl', 'history']);
  const dead = `127.0.0.1:${await freePort()}`;
  const page = await open(`${url}#/pipeline`, { viewport: { width: 360, height: 640 } });
  expect((await boxOf(page).boundingBox()).y).toBeLessThan(400);

  await boxOf(page).fill(`${web.address}\n${dead}`);
  await page.getByLabel('Group', { exact: true }).fill('acme');
  await page.keyboard.press('Enter');
  await expect.poll(() => boxOf(page).inputValue()).toBe('');
  await page.getByLabel('Group', { exact: true }).fill(' acme ');
  await boxOf(page).fill(`${web.address}\n${dead}`);
  await page.keyboard.press('Control+Enter');
  await expect
    .poll(async () => (await jobsIn(queue, 'located')).length + (await jobsIn(queue, 'stopped')).length)
    .toBe(4);
  expect((await get('api/groups')).groups).toEqual([
    { id: 'acme', total: 2, waiting: 0, ok: 1, unsafe: 0, dead: 1, unknown: 0 },
  ]);

  await page.getByRole('link', { name: '1 dead' }).waitFor();
  expect(await cutOff(page.locator('.groups a'))).toEqual([]);
  await page.getByRole('link', { name: '1 dead' }).click();
  await rowsOf(page).toEqual([expect.stringContaining(dead)]);
});

it('keeps a list until all of it is accounted for, and names every bad line', async () => {
  const page = await open(`${(await panelWith()).url}#/pipeline`, { refusals: true });
  const list = [web.address, ...Array.from({ length: 30 }, (_, index) => `127.0.0.1:${70_000 + index}`)].join('\n');
  await boxOf(page).fill(list);
  await visit(page, 'Leases');
  await visit(page, 'Pipeline');
  await button(page, 'Queue').click();
  await textOf(page.locator('.upload')).toMatch(/30 lines skipped.*list:31: port 70029 is out of range/s);
  expect(await boxOf(page).inputValue()).toBe(list);

  await boxOf(page).fill('127.0.0.1\n127.0.0.1:0');
  await button(page, 'Queue').click();
  await textOf(page.locator('.upload')).toMatch(/No proxy in list.*2 lines skipped.*port is missing.*port 0 is out/s);
  expect(await page.locator('.upload').innerText()).not.toContain('70029');
});

it('restores the backup that it made, and names one that is given as a list', async () => {
  const { url, queue } = await panelWith();
  await putRaw(queue, 'history', finished(1));
  const page = await open(`${url}#/queues?tube=history`, { refusals: true });
  const backup = file('queue.backup', await downloaded(page, 'Download a backup'));
  const choose = async (name, path) => {
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, name).click()]);
    await chooser.setFiles(path);
  };

  await button(page, 'Clear').click();
  await textOf(page.getByRole('dialog')).toContain('results that the history has not saved yet');
  await button(page.getByRole('dialog'), 'Clear').click();
  await textOf(region(page, 'history')).toContain('No jobs in this tube');
  for (const [path, told] of [
    [backup, 'Restored 1 job'],
    [backup, 'Restored 0 jobs; 1 already queued'],
    [file('list.txt', web.address), 'The file is not a proxybus backup'],
  ]) {
    await choose('Restore a backup', path);
    await textOf(page.getByRole('status')).toBe(told);
  }
  expect(await jobsIn(queue, 'history')).toHaveLength(1);

  await visit(page, 'Pipeline');
  await choose('Choose a file', backup);
  await button(page, 'Queue').click();
  await textOf(page.locator('.upload')).toContain('it is a backup of the queue: restore it');
});

it('keeps the jobs fresh while one is open, calls waiting ones so, and keeps the focus after an action', async () => {
  const { url, queue, send } = await panelWith();
  const waiting = (port) => ({
    ...finished(port),
    ...envelopeMaker({ stages: ['timezone'] })(finished(port).payload),
    route: finished(port).route,
  });
  await putRaw(queue, 'timezone', waiting(1));
  const page = await open(`${url}#/queues?tube=timezone`);
  const badges = () => expect.poll(() => page.locator('.jobs .badge').allInnerTexts());
  await page.locator('.jobs button').click();
  await putRaw(queue, 'timezone', waiting(2));
  await badges().toEqual(['waiting', 'waiting']);
  await send('DELETE', 'api/tubes/timezone/jobs');
  await putRaw(queue, 'timezone', waiting(3));
  await badges().toEqual(['waiting', 'gone']);

  await page.locator('.jobs button').first().press('Enter');
  await button(page, 'Delete').press('Enter');
  await button(page.getByRole('dialog'), 'Delete').press('Enter');
  await textOf(region(page, 'timezone')).toContain('No jobs in this tube');
  await expect.poll(() => page.locator('[aria-label=timezone]:focus-within').count()).toBe(1);
});

it('shows that the cache was flushed, and that its items are gone', async () => {
  const server = await own(memcached());
  const cache = await own(new MemcachedCache(server, silentLog));
  for (const key of ['a', 'b:c/d', 'e']) await cache.set(key, 'x', 60_000);
  const page = await open(`${(await panelWith([], { cache: server.address })).url}#/cache`);
  await textOf(region(page, 'Memcached')).toMatch(/Items\s+3/);
  await button(page, 'Flush our keys').click();
  await button(page.getByRole('dialog'), 'Flush our keys').click();
  await textOf(region(page, 'Memcached')).toMatch(/Items\s+0\s+0 evicted · flushed/);
});

it('explains a black screen, and slots whose browsers are still starting', async () => {
  let session = null;
  // A real grid passes through this state too quickly to be looked at.
  const grid = await own(
    rawServer((socket) =>
      socket.once('data', () => {
        const nodes = [{ availability: 'UP', maxSessions: 1, slots: [{ session }] }];
        socket.end(`HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n${JSON.stringify({ value: { nodes } })}`);
      }),
    ),
  );
  const data = folder();
  const screen = await own(testScreen(data));
  const { url } = await panelWith([], { data, grid: `http://${grid.address}`, vnc: screen.address });
  const page = await open(`${url}#/browsers`);
  await textOf(page.getByRole('main')).toMatch(/black until a job opens a browser.*0 of 1 slot.*No browser is open/s);
  session = { sessionId: 'reserved' };
  await textOf(region(page, 'Sessions')).toMatch(/1 of 1 slot in use\s+1 browser is starting$/);
});
