import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { createBrowserDriver, findChrome } from '../../src/browser/index.js';
import { LocalDriver } from '../../src/browser/local/local-driver.js';
import { SetupError } from '../../src/common/errors.js';
import { silentLog } from '../../src/common/log.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { driverContract } from './contract/contract.js';
import { processesWith } from '../support/processes.js';
import { inChild } from './child.js';
import { scriptedProxy } from './proxies.js';
import { exitOf, loadPages, NEVER, sitePage, smallPage, visitOf } from './visits.js';

const OPTIONS = { dataDir: '', browsers: 4, log: silentLog };
const makeDriver = (options?, tuning?) => new LocalDriver({ ...OPTIONS, ...options }, tuning);

describe('the contract', () => driverContract(makeDriver));

describe('the local Chrome', () => {
  const scope = useScope();
  const mainProcesses = (folder) =>
    processesWith(`--user-data-dir=${folder}`).filter(({ command }) => !command.includes('--type='));

  /** A started driver whose files are in `folder`, with a judge and a proxy. */
  async function setUp(options?, tuning?) {
    const folder = scope.folder();
    const judge = await scope.own(testJudge());
    const proxy = await scope.own(scriptedProxy(judge));
    vi.stubEnv('TMPDIR', folder);
    await scope.own({ close: () => vi.unstubAllEnvs() });
    const driver = await scope.own(makeDriver(options, tuning));
    await driver.start();
    return {
      folder,
      judge,
      proxy,
      driver,
      visit: (through = proxy) => loadPages(driver, visitOf(judge, through), NEVER),
    };
  }

  function program(script) {
    const file = scope.file('chrome', `#!/bin/bash\n${script}\n`);
    chmodSync(file, 0o755);
    return file;
  }

  test('stays warm until it is retired', async () => {
    const { folder, visit } = await setUp({}, { retireAfter: 2 });
    const [first] = mainProcesses(folder);
    await visit();
    expect(mainProcesses(folder)).toEqual([first]);
    await visit();
    expect(exitOf(await visit())).toBe('127.0.3.1');
    await expect.poll(() => mainProcesses(folder).map(({ pid }) => pid === first.pid)).toEqual([false]);
  });

  test('a crash is our failure, and the next visit gets a new Chrome', async () => {
    const { folder, judge, visit } = await setUp();
    const [{ pid }] = mainProcesses(folder);
    const fatal = await scope.own(scriptedProxy(judge, { meddle: () => process.kill(pid, 'SIGKILL') }));
    await expect(visit(fatal)).rejects.toThrow();
    expect(exitOf(await visit())).toBe('127.0.3.1');
  });

  test('closing ends a visit under way, and leaves no process or file', async () => {
    const { folder, judge, driver, visit } = await setUp();
    const silent = await scope.own(scriptedProxy(judge, { meddle: () => true }));
    const visiting = visit(silent).catch((error) => error);
    await expect.poll(() => silent.seen).toHaveLength(1);
    await driver.close();
    expect(await visiting).toMatchObject({ message: 'the browser driver is closed' });
    await expect(visit()).rejects.toThrow('closed');
    await expect.poll(() => processesWith(folder)).toEqual([]);
    expect(readdirSync(folder).filter((name) => !name.startsWith('proxybus-judge'))).toEqual([]);
  });

  test('process.exit() leaves no process or file, and signals are left to the caller', async () => {
    const folder = scope.folder();
    const code = `process.exit(['SIGINT', 'SIGTERM', 'SIGHUP'].some((name) => process.listenerCount(name)) ? 1 : 7)`;
    const { ended } = await scope.own(inChild(OPTIONS, code, { TMPDIR: folder }));
    expect(await ended).toEqual([7, null]);
    await expect.poll(() => processesWith(folder)).toEqual([]);
    expect(readdirSync(folder)).toEqual([]);
  });

  test('SIGKILL leaves no process, and the next run removes the files', async () => {
    const folder = scope.folder();
    const killed = await scope.own(inChild(OPTIONS, 'console.log("up")', { TMPDIR: folder }));
    await killed.spoke;
    expect(mainProcesses(folder)).toHaveLength(1);
    await killed.close();
    await expect.poll(() => processesWith(folder)).toEqual([]);

    const next = await scope.own(inChild(OPTIONS, 'await driver.close()', { TMPDIR: folder }));
    expect(await next.ended).toEqual([0, null]);
    expect(readdirSync(folder)).toEqual([]);
  });

  test('by its own network log, it connects to the proxy and nowhere else', async () => {
    const file = join(scope.folder(), 'net.json');
    const { driver, judge, proxy } = await setUp({
      chrome: program(`exec ${findChrome()} --log-net-log=${file} "$@"`),
    });
    await loadPages(driver, visitOf(judge, proxy, { pages: [sitePage(judge.url), smallPage(judge.tlsUrl)] }), NEVER);
    await driver.close();

    const { constants, events } = JSON.parse(readFileSync(file, 'utf8'));
    const of = (name) => {
      expect(constants.logEventTypes).toHaveProperty(name);
      return events.filter(({ type, params }) => type === constants.logEventTypes[name] && params);
    };
    const dialled = of('TCP_CONNECT_ATTEMPT').flatMap(({ params }) => params.address ?? []);
    expect(new Set(dialled)).toEqual(new Set([`127.0.0.1:${proxy.port}`]));
    expect([...of('UDP_BYTES_SENT'), ...of('HOST_RESOLVER_MANAGER_JOB')]).toEqual([]);
  });

  test.each([
    ['is not there', () => '/no/such/chrome', /no Chrome at \/no\/such\/chrome: pass --chrome FILE/],
    ['does not start', () => program('echo "libnss3.so is missing" >&2; exit 1'), /libnss3.so is missing.*--stages/],
    ['has no sandbox', () => program('echo "No usable sandbox!" >&2; exit 1'), /cannot start its sandbox/],
    [
      'ignores our profile',
      () => program(`exec ${findChrome()} "\${@/#--user-data-dir=*/--user-data-dir=${scope.folder()}}"`),
      /does not use the profile/,
    ],
  ])('one that %s is named with a remedy', async (_, chrome, message) => {
    const driver = await scope.own(createBrowserDriver({ ...OPTIONS, chrome: chrome() }));
    const error = await driver.start().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SetupError);
    expect(error.message).toMatch(message);
  });

  test('is found on the PATH, by a name or by a path', () => {
    const file = program('');
    vi.stubEnv('PATH', join(file, '..'));
    const found = [findChrome(), findChrome('chrome'), findChrome(file), findChrome(join(file, '..'))];
    vi.unstubAllEnvs();
    expect(found).toEqual([file, file, file, null]);
  });
});
