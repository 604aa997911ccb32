import { chromium } from 'playwright-core';
import { expect, it } from 'vitest';
import { findChrome } from '../../src/browser/find-chrome.js';
import { SWITCHES } from '../../src/browser/switches.js';
import { check, pass, PermanentError, stop, toPlaywrightProxy, UsageError } from '../../src/index.js';
import { checkAll, checkOne } from '../support/checking.js';
import { rawServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks, tinyproxy } from '../support/servers.js';

const { own } = useScope();

it('gives what it has when its signal aborts, and then throws the reason', async () => {
  const [judge, silent] = [await own(testJudge()), await own(rawServer(() => {}))];
  const controller = new AbortController();
  const options = { judge: judge.url, stages: 'curl', timeout: 600, signal: controller.signal };
  const results = check([silent.address, `127.0.0.1:${await freePort()}`], options);
  expect((await results.next()).value.reason).toBe('refused');
  controller.abort(new Error('enough'));
  await expect(results.next()).rejects.toThrow('enough');
});

it("runs a caller's stages on what has passed, and does not blame the proxy for their errors", async () => {
  const [judge, proxy] = [await own(testJudge()), await own(tinyproxy({ exit: '127.0.1.1' }))];
  const fail = () => Promise.reject(new PermanentError('my mistake'));
  const extraStages = { label: ({ exitIp }) => pass({ label: `via ${exitIp}` }), fail };
  const results = await checkAll([proxy.address, `127.0.0.1:${await freePort()}`], { judge: judge.url, extraStages });
  expect(results.map(({ status, label, stage, detail }) => [status, label, stage, detail]).sort()).toEqual([
    ['dead', null, 'curl', 'the port is closed'],
    ['unknown', 'via 127.0.1.1', 'fail', 'my mistake'],
  ]);
});

it.each([
  [{ mine: 1 }, { status: 'unknown', reason: 'stopped', detail: 'the stage gate stopped it', mine: 1 }],
  [{ status: 'ok' }, { status: 'unknown', reason: 'stopped' }],
  [
    { reason: 'denied', detail: 'on my list' },
    { status: 'dead', reason: 'denied', detail: 'on my list' },
  ],
])("does not yield as ok a proxy that a caller's stage stops with %j", async (fields, expected) => {
  const [judge, proxy] = [await own(testJudge()), await own(tinyproxy({ exit: '127.0.1.1' }))];
  const extraStages = { gate: () => stop(fields), next: () => pass({ reached: true }) };
  const result = await checkOne(proxy.address, { judge: judge.url, extraStages });
  expect(result).toMatchObject({ ...expected, stage: 'gate', exitIp: '127.0.1.1' });
  expect(Object.keys(result).filter((name) => ['reached', 'record'].includes(name))).toEqual([]);
});

it('names a bad option or input', async () => {
  const { url: judge } = await own(testJudge());
  await expect(checkAll([], { judge, timout: 3 })).rejects.toThrow(new UsageError('timout is not a known setting'));
  await expect(checkAll([{ host: 'a', port: 0 }], { judge })).rejects.toThrow(/input 1 is not a proxy: "port"/);
});

it("turns a Result into a proxy option that Playwright's Chrome can use", async () => {
  const judge = await own(testJudge());
  const web = await own(tinyproxy({ exit: '127.0.1.1', config: ['BasicAuth ann s3cret'] }));
  const socks = await own(microsocks({ exit: '127.0.1.2', user: 'ann', pass: 's3cret' }));
  const optionFor = async ({ address }) =>
    toPlaywrightProxy(await checkOne(`ann:s3cret@${address}`, { judge: judge.url }));
  await expect(optionFor(socks)).rejects.toThrow(/cannot log in to a SOCKS proxy such as socks5:\/\/ann:\*\*\*@/);

  const browser = await own(chromium.launch({ executablePath: findChrome(), args: [...SWITCHES] }));
  const page = await browser.newPage({ proxy: { ...(await optionFor(web)), bypass: '<-loopback>' } });
  expect(await (await page.goto(judge.url)).json()).toMatchObject({ origin: '127.0.1.1' });
});
