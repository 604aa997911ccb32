import { ALL_PACKAGES, ensureBuilt, ensureSystemPackages, must, tool } from './setup.js';

if (!ensureSystemPackages(ALL_PACKAGES)) process.exit(1);
ensureBuilt();

for (const project of ['.', 'src/panel/web', 'chrome-plugins']) {
  must(tool('tsc', '--project', project), 'inherit');
}
must(tool('eslint', '.', '--max-warnings', '0'), 'inherit');
must(tool('prettier', '--check', '.'), 'inherit');
must(tool('vitest', 'run', ...process.argv.slice(2)), 'inherit');
