import { cpSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { GridClient } from '../../src/browser/grid/webdriver-client.js';
import { GridDriver } from '../../src/browser/grid/grid-driver.js';
import { ExtensionBuilder } from '../../src/browser/grid/extensions.js';
import { Session } from '../../src/browser/grid/session.js';
import { createBrowserDriver, listGridSessions } from '../../src/browser/index.js';
import { SWITCHES } from '../../src/browser/switches.js';
import { SetupError } from '../../src/common/errors.js';
import { silentLog } from '../../src/common/log.js';
import { ROOT } from '../support/cli.js';
import { testGrid } from '../support/grid.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';
import { until } from '../support/until.js';
import { driverContract } from './contract/contract.js';
import { inChild } from './child.js';
import { scriptedProxy, serve } from './proxies.js';
import { exitOf, loadPages, NEVER, recordingLog, visitOf } from './visits.js';

const shared = useScope('all');
let grid;
beforeAll(async () => {
  grid = await shared.own(testGrid({ sessions: 2 }));
});

const optionsFor = (more?) => ({ grid: grid.url, dataDir: shared.folder(), browsers: 2, log: silentLog, ...more });
const makeDriver = (options?, tuning?) => new GridDriver(optionsFor(options), tuning);
const sessionIds = async () => (await listGridSessions(grid.url)).sessions.map(({ id }) => id);

describe('the contract', () => driverContract(makeDriver));

describe('the grid', () => {
  // Hooks run in reverse, so this one sees the grid after the test's drivers have closed.
  // The grid lists a session for a moment after it has confirmed its end.
  afterEach(() => until(async () => expect(await sessionIds()).toEqual([]), { timeout: 5000 }));
  const { own, folder } = useScope();
  let judge, proxy;
  beforeAll(async () => {
    judge = await shared.own(testJudge());
    proxy = await shared.own(scriptedProxy(judge));
  });
  const visit = (driver, through = proxy, signal = NEVER) => loadPages(driver, visitOf(judge, through), signal);

  async function strangersSession() {
    const client = new GridClient(grid.url);
    const alwaysMatch = { browserName: 'chrome', 'goog:chromeOptions': { args: SWITCHES } };
    const { sessionId } = await client.call('POST', '/session', { capabilities: { alwaysMatch } }, NEVER);
    return own({ id: sessionId, close: () => client.endSession(sessionId) });
  }

  function openSession(settings, templates?) {
    const builder = new ExtensionBuilder(folder(), templates);
    const options = {
      client: new GridClient(grid.url),
      builder,
      owner: 'test',
      preferences: {},
      extensionWaitMs: 30_000,
    };
    return own(Session.open(settings, options, NEVER));
  }

  describe('fails closed', () => {
    function templatesWith(file, text) {
      const templates = folder();
      cpSync(join(ROOT, 'chrome-plugins'), templates, { recursive: true });
      writeFileSync(join(templates, file), text);
      return templates;
    }

    test.each([
      ['does not load', 'proxy', 'this is no JavaScript', /the proxy extension did not start/, 1500],
      ['sets nothing', 'proxy', 'globalThis.apply = () => {}', /did not set the proxy/, 30_000],
      ['throws', 'timeshift', 'globalThis.apply = () => { throw new Error("broken") }', /broken/, 30_000],
    ])('when an extension %s', async (_, name, code, message, extensionWaitMs) => {
      const templates = templatesWith(`${name}/background.js`, code);
      const driver = await own(makeDriver({}, { templates, extensionWaitMs }));
      judge.requests.length = 0;
      await expect(loadPages(driver, visitOf(judge, proxy, { timezone: 'Asia/Tokyo' }), NEVER)).rejects.toThrow(
        message,
      );
      expect(judge.requests).toEqual([]);
    });

    test('even for a page that is opened with no proxy set', async () => {
      const settings = { proxy: { server: null, login: null, webrtcPolicy: true }, timeshift: { timezone: null } };
      const session = await openSession(settings);
      judge.requests.length = 0;
      const opening = session.withTab(settings, NEVER, ({ cdp }) => cdp.send('Page.navigate', { url: judge.url }));
      expect(await opening).toMatchObject({ errorText: 'net::ERR_PROXY_CONNECTION_FAILED' });
      expect(judge.requests).toEqual([]);
    });
  });

  test('the zone holds for Date, Intl and Web Workers', async () => {
    const settings = {
      proxy: { server: null, login: null, webrtcPolicy: true },
      timeshift: { timezone: 'Australia/Eucla' },
    };
    const session = await openSession(settings);
    const read = '[new Date().getTimezoneOffset(), Intl.DateTimeFormat().resolvedOptions().timeZone]';
    const inWorker = `new Promise((resolve) => {
      new Worker(URL.createObjectURL(new Blob(['postMessage(${read})']))).onmessage = ({ data }) => resolve(data);
    })`;
    const expression = `Promise.all([${read}, ${inWorker}])`;
    const { result } = await session.withTab(settings, NEVER, ({ cdp }) =>
      cdp.send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true }),
    );
    expect(result.value).toEqual(Array(2).fill([-525, 'Australia/Eucla']));
  });

  test('windows lie side by side', async () => {
    const settings = { proxy: { server: null, login: null, webrtcPolicy: true }, timeshift: { timezone: null } };
    const placeOfWindow = async () => {
      const session = await openSession(settings);
      return (await session.withTab(settings, NEVER, ({ cdp }) => cdp.send('Browser.getWindowForTarget'))).bounds;
    };
    const places = await Promise.all([placeOfWindow(), placeOfWindow()]);
    expect(places.sort((a, b) => a.left - b.left)).toMatchObject([
      { left: 0, top: 0, width: 640 },
      { left: 640, top: 0, width: 640 },
    ]);
  });

  test('a session stays warm until it is retired or idle', async () => {
    const driver = await own(makeDriver({}, { retireAfter: 2 }));
    const used = [];
    const watching = await own(
      scriptedProxy(judge, { meddle: (_, reply) => sessionIds().then((ids) => (used.push(ids), reply.end('done'))) }),
    );
    const idsDuringVisit = async () => (await visit(driver, watching), used.at(-1));
    const first = await idsDuringVisit();
    expect(first).toHaveLength(1);
    expect(await idsDuringVisit()).toEqual(first);
    expect((await idsDuringVisit()).filter((id) => id !== first[0])).toHaveLength(1);
    await expect.poll(sessionIds).toEqual([]);
  });

  test("a full grid means waiting, and a killed worker's session is reaped but no one else's", async () => {
    const silent = await own(scriptedProxy(judge, { meddle: () => true }));
    const held = visitOf(judge, silent, { user: 'ann', pass: 's3cret' });
    const request = JSON.stringify({ target: held.targets[0], url: judge.url, timeoutMs: held.timeoutMs });
    const code = `await driver.visit(${JSON.stringify(held)}, new AbortController().signal, (page) => page.fetch('document', ${request}))`;
    const worker = await own(inChild(optionsFor(), code, { TMPDIR: folder() }));
    const stranger = await strangersSession();
    await expect.poll(() => silent.seen).toHaveLength(1);

    const log = recordingLog();
    const driver = await own(makeDriver({ log }));
    await driver.start();
    const { sessions, slots } = await listGridSessions(grid.url);
    expect(slots).toEqual({ total: 2, used: 2 });
    expect(sessions.filter(({ ours }) => !ours)).toMatchObject([{ id: stranger.id, node: grid.url }]);
    const proxies = async () => (await listGridSessions(grid.url)).sessions.flatMap(({ proxy }) => proxy ?? []);
    await expect.poll(proxies).toEqual([`http://ann:***@127.0.0.1:${silent.port}`]);
    expect(Date.parse(sessions[0].startedAt)).toBeLessThan(Date.now());

    const stop = new AbortController();
    const [impatient, patient] = [visit(driver, proxy, stop.signal), visit(driver)];
    await expect.poll(() => log.warnings).toEqual([`the grid at ${grid.url} has no free slot: waiting`]);
    stop.abort(new Error('enough'));
    await expect(impatient).rejects.toThrow('enough');

    await worker.close();
    await (await own(makeDriver())).start();
    expect(exitOf(await patient)).toBe('127.0.3.1');
    await driver.close();
    expect(await sessionIds()).toEqual([stranger.id]);
    expect(log.warnings).toHaveLength(1);
  });

  test('a restart in the middle of a visit means waiting', async () => {
    const log = recordingLog();
    const driver = await own(makeDriver({ log }));
    let holding = true;
    const slow = await own(scriptedProxy(judge, { meddle: () => holding }));
    const visiting = visit(driver, slow);
    await expect.poll(() => slow.seen).toHaveLength(1);
    await grid.stop();
    holding = false;
    await expect.poll(() => log.warnings).toHaveLength(1);
    await grid.start();
    expect(exitOf(await visiting)).toBe('127.0.3.1');
    expect(log.warnings).toHaveLength(1);
  });

  test('a URL with no grid, or a grid with no Chrome, is named without its password', async () => {
    const start = async (address) => {
      const driver = await own(createBrowserDriver(optionsFor({ grid: `http://ann:s3cret@${address}` })));
      const error = await driver.start().catch((thrown) => thrown);
      expect(error).toBeInstanceOf(SetupError);
      return error.message;
    };
    const closed = `127.0.0.1:${await freePort()}`;
    expect(await start(closed)).toContain(`no Selenium 4 grid at http://${closed} (ECONNREFUSED): start one`);
    expect(await start(`127.0.0.1:${judge.port}`)).toContain('lists no nodes');

    const status = JSON.stringify({ value: { nodes: [{ slots: [{ stereotype: { browserName: 'firefox' } }] }] } });
    const other = await own(serve(http.createServer((_, reply) => reply.end(status))));
    expect(await start(`127.0.0.1:${other.port}`)).toContain('offers only firefox');
  });
});
