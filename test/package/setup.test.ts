// `npm start` in a copy of the scripts. Programs that would change the machine are replaced by ones that take notes.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, runCli } from '../support/cli.js';
import { useScope } from '../support/scope.js';

const { folder } = useScope();

const lockOf = (version, more = {}) => JSON.stringify({ packages: { 'node_modules/a': { version }, ...more } });

function clone() {
  const root = folder();
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, { mode: 0o755 });
  };
  for (const path of ['scripts', 'docs/reference.md', 'package.json'])
    cpSync(join(ROOT, path), join(root, path), { recursive: true });
  for (const path of ['package-lock.json', 'node_modules/.package-lock.json']) write(path, lockOf('1.0.0'));
  write('bin/proxybus.cjs', "module.exports = (argv) => console.log(argv.join(' '));");
  for (const path of ['src/geo/a', 'notes']) write(path, '');
  for (const step of ['code', 'places', 'networks', 'panel']) write(`dist/.built-${step}`, '');
  for (const name of ['npm', 'systemctl', 'apt-get', 'env'])
    write(`fakes/${name}`, `#!/bin/sh\necho ${name} "$@" >> ${root}/notes\n`);
  write('fakes/sudo', '#!/bin/sh\nexec "$@"\n');

  const start = (...args) =>
    runCli(args, { command: [process.execPath, join(root, 'scripts/start.js')], env: { PATH: join(root, 'fakes') } });
  return { root, write, start, notes: () => readFileSync(join(root, 'notes'), 'utf8').split('\n').filter(Boolean) };
}

it('installs beanstalkd and Memcached without letting systemd start them, now or at the next boot', async () => {
  const { start, notes } = clone();
  expect((await start('up')).stdout).toBe('up\n');
  const units = 'beanstalkd.socket beanstalkd.service memcached.service';
  expect(notes().slice(1)).toEqual([
    `systemctl mask --runtime ${units}`,
    expect.stringMatching(/RUNLEVEL=1 apt-get .*install .*beanstalkd memcached/),
    `systemctl unmask --runtime ${units}`,
    ...units.split(' ').map((unit) => `systemctl disable --now ${unit}`),
  ]);
});

it('leaves the services of packages that were there already alone', async () => {
  const { write, start, notes } = clone();
  write('fakes/beanstalkd', '');
  await start('up');
  expect(notes().join()).toMatch(/memcached/);
  expect(notes().join()).not.toMatch(/beanstalkd/);
});

it('installs nothing again after `npm ci`, unless the lock file asks for other packages', async () => {
  const { write, start, notes } = clone();
  write('node_modules/.package-lock.json', lockOf('1.0.0', { 'node_modules/extra': { version: '1.0.0' } }));
  expect(await start('status')).toMatchObject({ stdout: 'status\n', stderr: '' });
  expect(notes()).toEqual([]);
  write('node_modules/.package-lock.json', lockOf('0.9.0'));
  await start('status');
  expect(notes()).toEqual([expect.stringMatching(/^npm ci .*--ignore-scripts/)]);
});

it('runs no command after a step of the build has failed', async () => {
  const { write, start } = clone();
  write('scripts/build/code.js', 'process.exit(1);');
  expect(await start('status')).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/failed: .*code/) });
});

it.each([
  [['check', 'a', '--timeout', '5', '--save'], '--timeout, --save'],
  [['check', 'a', '--fromat=csv', '--', '--dry-run'], '--fromat'],
  [['check', 'a', '-f', 'csv'], '-f'],
  [['check', 'a', '--country', 'DE', '--logs-max=0'], '--country'],
])('notices the flags that npm keeps of %j', async (args, flags) => {
  const { code, stderr } = await runCli(['start', ...args], { command: ['npm'], cwd: clone().root });
  expect([code, stderr]).toEqual([2, expect.stringContaining(`npm kept ${flags} for itself`)]);
});

it("passes on the flags after --, and leaves npm's own to npm", async () => {
  const args = ['start', '--silent', '--', 'status', '--json'];
  const run = await runCli(args, { command: ['npm'], cwd: clone().root, env: { npm_config_ca: 'from-a-profile' } });
  expect(run).toMatchObject({ code: 0, stdout: 'status --json\n' });
});
