// The package as users get it: packed, and installed outside the checkout.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, lstatSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { aliases } from '../support/checking.js';
import { jsonLines, ROOT, runCli } from '../support/cli.js';
import { KATHMANDU, testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { KEEPS_LOGINS, freePort, tinyproxy } from '../support/servers.js';
import { queueSystem } from '../support/system.js';
import { startUp } from '../support/up.js';

const shared = useScope('all');
const { own, file, folder } = useScope();
const run = promisify(execFile);
let project, packed, judge, proxy;

const bin = (name) => ({ command: [join(project, 'node_modules/.bin', name)] });
const node = async (...args) => (await run(process.execPath, args, { cwd: project })).stdout;

beforeAll(async () => {
  project = shared.folder();
  const npm = (cwd, ...args) => run('npm', [...args, '--ignore-scripts', '--no-audit', '--no-fund'], { cwd });
  const { stdout } = await npm(ROOT, 'pack', '--json', '--pack-destination', project);
  [packed] = Object.values(JSON.parse(stdout));

  writeFileSync(join(project, 'package.json'), JSON.stringify({ type: 'module' }));
  await npm(project, 'install', '--prefer-offline', '--engine-strict', `./${packed.filename}`);
  cpSync(join(project, 'node_modules/proxybus/examples'), join(project, 'examples'), { recursive: true });

  judge = await shared.own(testJudge({ places: { '127.0.1.1': KATHMANDU } }));
  proxy = await shared.own(tinyproxy({ exit: '127.0.1.1', config: KEEPS_LOGINS }));
}, 600_000);

it('holds no tests, sources or build tools', () => {
  expect(packed.files.filter(({ path }) => /^(src|test|bench|scripts)\/|tsbuildinfo/.test(path))).toEqual([]);
  expect(['typescript', 'vite'].filter((name) => existsSync(join(project, 'node_modules', name)))).toEqual([]);
});

it('takes under 100 MB without its optional parts', () => {
  const modules = join(project, 'node_modules');
  const paths = readdirSync(modules, { recursive: true }).filter((path) => !path.startsWith('selenium-server'));
  expect(paths.reduce((sum, path) => sum + lstatSync(join(modules, path)).blocks * 512, 0)).toBeLessThan(100e6);
});

it('saves a check with no install script run, and finds a place and a network offline', async () => {
  const flags = [...judge.flags, '--stages', 'curl', '--save', '--data', folder()];
  await runCli(['check', file('list', proxy.address), ...flags], bin('proxybus'));
  expect((await runCli(['exporter', ...flags.slice(-2)], bin('proxybus'))).stdout).toBe(`${proxy.address}\n`);
  const { stdout } = await runCli(['doctor', ...judge.flags], bin('proxybus'));
  expect(stdout.match(/^(ok|warn) +(places|networks) +bundled/gm)).toHaveLength(2);
});

it('runs demo and check', async () => {
  const demo = await runCli(['demo', '--format', 'jsonl'], bin('proxybus'));
  expect(jsonLines(demo.stdout).filter(({ browser }) => browser)).toHaveLength(4);
  const flags = [...judge.flags, '--stages', 'curl,timezone', '--country', 'NP'];
  const checked = await runCli(['check', file('list', proxy.address), ...flags], bin('proxybus'));
  expect(checked.stdout).toBe(`http://${proxy.address}\n`);
});

it('runs up, givethejob and the panel', async () => {
  const up = await startUp(own, judge.flags, { data: folder(), ...bin('proxybus') });
  await runCli([file('list', proxy.address), '--queue', `127.0.0.1:${up.ports.queue}`], bin('givethejob'));
  const items = async () => (await (await fetch(`${up.panel}/api/proxies`)).json()).items;
  await expect
    .poll(items, { timeout: 120_000, interval: 500 })
    .toMatchObject([{ status: 'ok', browser: { utcOffsetMinutes: 345 } }]);

  const script = /src="([^"]+\.js)"/.exec(await (await fetch(up.panel)).text())[1];
  expect((await fetch(new URL(script, `${up.panel}/`))).headers.get('content-type')).toContain('javascript');
}, 300_000);

it('loads no browser or database code for a user of the library', async () => {
  const hook = `import { writeSync } from 'node:fs';
    export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`;
  const program = `
    import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { check } = await import('proxybus');
    for await (const { status } of check('${proxy.address}', { judge: '${judge.url}', stages: 'curl' })) console.log(status);`;
  const loaded = (await node('--input-type=module', '-e', program)).trim().split('\n');
  expect(loaded).toEqual(expect.arrayContaining(['ok', expect.stringContaining('stages/curl.js')]));
  expect(
    loaded.filter((url) => /playwright-core|sqlite|maxmind|fastify|dist\/(browser|history|panel)\//.test(url)),
  ).toEqual([]);
});

it('has types that a strict program compiles against', async () => {
  writeFileSync(
    join(project, 'typed.ts'),
    `import { check, pass, toPlaywrightProxy, type Result, type Stage } from 'proxybus';
     const mine: Stage<Result> = ({ latencyMs }) => pass({ quick: (latencyMs ?? 0) < 100 });
     for await (const result of check(['a:1'], { stages: ['curl'], timeout: 3, extraStages: { mine } })) {
       const server: string = toPlaywrightProxy(result).server;
       const wrong: number = result.status;
     }`,
  );
  const flags = [
    '--strict',
    '--noEmit',
    '--module',
    'nodenext',
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
    '--types',
    'node',
  ];
  const { stdout } = await node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'typed.ts').catch(
    (error) => error,
  );
  expect(stdout.match(/^\S+: error/gm)).toEqual(['typed.ts(5,14): error']);
});

it('runs the examples', async () => {
  const closed = `127.0.0.1:${await freePort()}`;
  const checked = await node('examples/check-list.js', file('list', `${proxy.address}\n${closed}`), judge.url);
  expect(checked.trim().split('\n').sort()).toEqual(
    [`${proxy.address} ok anonymous Asia/Kathmandu`, `${closed} dead refused`].sort(),
  );
  const sameExit = file('list', aliases(proxy.address, 3).join('\n'));
  expect(await node('examples/own-stage.js', sameExit, judge.url)).toBe('127.0.1.1\n');

  const { queue, worker } = await queueSystem(own);
  await worker('curl');
  const graded = await node('examples/own-worker.js', String(queue.port), proxy.host, String(proxy.port));
  expect(graded).toMatch(/^curl → grade (quick|slow)\n$/);
});
