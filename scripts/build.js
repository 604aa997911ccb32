// Installs and builds what is missing or out of date. Uses nothing but Node itself.
//
//   node scripts/build.js [--install] [--background] [STEP...]      with no step, all of them
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { constants, setPriority } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { must, root, say, tool } from './programs.js';

const script = (name) => [process.execPath, `scripts/build/${name}.js`];
const DATA = ['package-lock.json', 'scripts/build', 'src/geo'];
/** The others wait for `code`, and then run side by side. */
const STEPS = {
  code: { from: ['package-lock.json', 'scripts/build', 'src'], command: script('code') },
  places: { from: DATA, command: script('places') },
  networks: { from: DATA, command: script('networks') },
  panel: { from: ['package-lock.json', 'src'], command: tool('vite', 'build', 'src/panel/web', '--logLevel', 'warn') },
  types: { from: ['package-lock.json', 'src'], command: tool('tsc', '--emitDeclarationOnly') },
};

const { values: flags, positionals: asked } = parseArgs({
  options: { install: { type: 'boolean' }, background: { type: 'boolean' } },
  allowPositionals: true,
});
if (flags.install && !isInstalled()) {
  say('installing npm packages');
  // No package needs its install script, and ours would build the types too.
  await must(['npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error']);
}
const due = (asked.length > 0 ? asked : Object.keys(STEPS)).filter(isDue);
if (flags.background) setPriority(constants.priority.PRIORITY_LOW);
else if (due.length > 0) say('building');
if (due.includes('code')) await take('code');
await Promise.all(due.filter((name) => name !== 'code').map(take));

async function take(name) {
  await must(STEPS[name].command);
  writeFileSync(stampOf(name), '');
}

function isDue(name) {
  return !existsSync(stampOf(name)) || statSync(stampOf(name)).mtimeMs < Math.max(...STEPS[name].from.map(changedAt));
}

function stampOf(name) {
  return join(root, 'dist', `.built-${name}`);
}

function changedAt(path) {
  const start = join(root, path);
  const inside = statSync(start).isDirectory() ? readdirSync(start, { recursive: true }) : [];
  return Math.max(...['', ...inside].map((file) => statSync(join(start, file)).mtimeMs));
}

/** npm keeps a list of what it has installed, whoever ran it. */
function isInstalled() {
  const [wanted, installed] = ['package-lock.json', 'node_modules/.package-lock.json'].map((path) =>
    existsSync(join(root, path)) ? JSON.parse(readFileSync(join(root, path), 'utf8')).packages : {},
  );
  return Object.entries(wanted).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}
