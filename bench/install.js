// From nothing to a first result: in a fresh clone, from the tarball and from a git URL. It uses the last commit, and
// fetches npm's packages anew. Chromium is there already.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from '../scripts/programs.js';
import { printTable, scoped } from './support/measure.js';

/** The demo's last line. */
const DONE = 'Traffic:';

export const run = () =>
  scoped(async (_own, folder) => {
    const rows = [];
    const clone = (name) => {
      execFileSync('git', ['clone', '--quiet', root, name], { cwd: folder });
      return join(folder, name);
    };
    const project = (name) => {
      mkdirSync(join(folder, name));
      writeFileSync(join(folder, name, 'package.json'), '{}');
      return join(folder, name);
    };
    const time = async (name, cwd, command) => {
      const { demoSeconds, seconds } = await timed(command, cwd);
      const megabytes = execFileSync('du', ['-s', '--block-size=1MB', 'node_modules'], { cwd, encoding: 'utf8' });
      rows.push([name, demoSeconds?.toFixed(1) ?? '', seconds.toFixed(1), parseInt(megabytes)]);
    };

    await time('npm ci alone, with no build', clone('baseline'), 'npm ci --ignore-scripts');
    const started = clone('started');
    await time('npm start in a fresh clone', started, 'npm start');
    await time('npm start again', started, 'npm start');
    await timed(`npm pack --pack-destination ..`, started);
    const installAndRun = (source) => `npm install --omit=optional ${source} && npx --no proxybus demo`;
    await time('the tarball, and demo', project('tarball'), installAndRun('../proxybus-*.tgz'));
    await time('a git URL, and demo', project('git'), installAndRun(`git+${pathToFileURL(started)}`));
    printTable([['', 'result s', 'done s', 'node_modules MB'], ...rows]);
  });

async function timed(command, cwd) {
  const startedAt = performance.now();
  const elapsed = () => (performance.now() - startedAt) / 1000;
  const env = { ...process.env, npm_config_cache: `${cwd}-cache`, npm_config_audit: 'false' };
  const child = spawn(command, { cwd, env, shell: true, stdio: ['ignore', 'ignore', 'pipe'] });
  let [said, demoSeconds] = ['', undefined];
  child.stderr.on('data', (chunk) => (said += chunk).includes(DONE) && (demoSeconds ??= elapsed()));
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`exit code ${code}: ${command}\n${said}`);
  return { demoSeconds, seconds: elapsed() };
}
