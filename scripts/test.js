import { existsSync } from 'node:fs';
import { must, tool } from './programs.js';
import { ALL_PACKAGES, setUp, TO_RUN } from './setup.js';

const args = process.argv.slice(2);

if (args[0] === '--quick') {
  // These tests run from src/, so a change needs no build.
  if (!existsSync(tool('vitest')[0])) await setUp([], ['code']);
  await must(tool('vitest', 'run', '--project', 'network', '--project', 'quick', ...args.slice(1)), 'inherit');
} else {
  // Building the types checks those of src/.
  if (!(await setUp(ALL_PACKAGES, [...TO_RUN, 'types']))) process.exit(1);

  for (const project of ['src/panel/web', 'chrome-plugins']) await must(tool('tsc', '--project', project), 'inherit');
  await must(tool('eslint', '.', '--max-warnings', '0'), 'inherit');
  await must(tool('prettier', '--check', '.'), 'inherit');
  await must(tool('vitest', 'run', ...args), 'inherit');
}
