import { existsSync } from 'node:fs';
import { must, run, tool } from './programs.js';
import { ALL_PACKAGES, setUp, TO_RUN } from './setup.js';

const args = process.argv.slice(2);

if (args[0] === '--quick') {
  // These tests run from src/, so a change needs no build.
  if (!existsSync(tool('vitest')[0])) await setUp([], ['code']);
  await must(tool('vitest', 'run', '--project', 'network', '--project', 'quick', ...args.slice(1)), 'inherit');
} else {
  // Building the types checks those of src/.
  if (!(await setUp(ALL_PACKAGES, [...TO_RUN, 'types'], lint))) process.exit(1);
  await must(tool('vitest', 'run', ...args), 'inherit');
}

/** Resolves to whether all passed. */
async function lint() {
  const checks = [
    ...['src/panel/web', 'chrome-plugins'].map((project) => tool('tsc', '--project', project)),
    tool('eslint', '.', '--max-warnings', '0'),
    tool('prettier', '--check', '.'),
  ];
  return (await Promise.all(checks.map((command) => run(command, 'inherit')))).every(Boolean);
}
