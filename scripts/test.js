import { existsSync } from 'node:fs';
import { ALL_PACKAGES, ensureBuilt, ensureSystemPackages, must, tool } from './setup.js';

const args = process.argv.slice(2);

if (args[0] === '--quick') {
  // These tests run from src/, so a change needs no build.
  if (!existsSync(tool('vitest')[0])) ensureBuilt();
  must(tool('vitest', 'run', '--project', 'network', '--project', 'quick', ...args.slice(1)), 'inherit');
} else {
  if (!ensureSystemPackages(ALL_PACKAGES)) process.exit(1);
  ensureBuilt();

  for (const project of ['.', 'src/panel/web', 'chrome-plugins']) {
    must(tool('tsc', '--project', project), 'inherit');
  }
  must(tool('eslint', '.', '--max-warnings', '0'), 'inherit');
  must(tool('prettier', '--check', '.'), 'inherit');
  must(tool('vitest', 'run', ...args), 'inherit');
}
