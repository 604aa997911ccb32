import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { aliases } from '../support/checking.js';
import { jsonLines } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { descendantsOf, stillRunning } from '../support/processes.js';
import { tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { KEEPS_LOGINS, tinyproxy } from '../support/servers.js';
import { startUp } from '../support/up.js';

const { own, folder } = useScope();
const AMOUNT = 16;
const KILLS = 3;

it('loses nothing and leaves nothing behind when a busy up is killed again and again', async () => {
  const judge = await own(testJudge());
  const proxy = await own(tinyproxy({ exit: '127.0.1.1', config: KEEPS_LOGINS }));
  const [data, temporary] = [folder(), folder()];
  const flags = [...judge.flags, '--browsers', '2', '--max-workers', '1'];
  const start = (offset?) => startUp(own, flags, { data, offset, env: { TMPDIR: temporary } });
  const pagesLoaded = () => judge.requests.filter(({ userAgent = '' }) => userAgent.includes('Chrome')).length;

  let up = await start();
  await up.give(aliases(proxy.address, AMOUNT));
  for (let kills = 0; kills < KILLS; kills++) {
    const before = pagesLoaded();
    await expect.poll(pagesLoaded).toBeGreaterThan(before);
    const processes = descendantsOf(up.run.child.pid);
    await up.run.stop('SIGKILL');
    up = await start(up.offset);
    await expect.poll(() => stillRunning(processes)).toEqual([]);
  }

  const results = async () => jsonLines((await up.cli(['exporter', '--format', 'jsonl'])).stdout);
  await expect.poll(results, { timeout: 200_000, interval: 1000 }).toHaveLength(AMOUNT);
  expect((await results()).filter(({ status, browser }) => status !== 'ok' || !browser)).toEqual([]);
  expect(await tubeOf(up.queue, 'browser')).toMatchObject({ buried: 0 });

  const [scratch, ...others] = readdirSync(temporary);
  expect(others).toEqual([]);
  await expect.poll(() => readdirSync(join(temporary, scratch)).sort()).toEqual(['grid.toml', 'xauthority']);
}, 600_000);
