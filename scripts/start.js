import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from './programs.js';
import { build, SERVICE_PACKAGES, setUp, TO_RUN } from './setup.js';
import { swallowedFlags } from './swallowed-flags.js';

const lost = swallowedFlags();
if (lost.length > 0) {
  console.error(
    `npm kept ${lost.join(', ')} for itself: put -- before the command, as in \`npm start -- check my.list ${lost[0]}\``,
  );
  process.exit(2);
}

const argv = process.argv.length > 2 ? process.argv.slice(2) : ['demo'];
const [command, stage] = argv;
const stages = /--stages[ =](\S+)/.exec(argv.join(' '))?.[1] ?? process.env.PROXYBUS_STAGES ?? 'browser';
const checksHere = ['demo', 'check'].includes(command) && stages.includes('browser');
const opensChrome = checksHere || (command === 'worker' && ['browser', 'whoer'].includes(stage));
const needsNoChrome = argv.some((word) => /^--(help|dry-run|grid|chrome)\b/.test(word)) || process.env.PROXYBUS_CHROME;

// If a package cannot be installed, the command itself says what it lacks and how to do without.
const packages = command === 'up' ? SERVICE_PACKAGES : opensChrome && !needsNoChrome ? ['chromium'] : [];
await setUp(packages, command === 'demo' ? ['code'] : TO_RUN);

// npm runs scripts in the project's root, but the user's paths start where the user is.
process.chdir(process.env.INIT_CWD ?? '.');
if (command === 'demo') {
  // It needs only the code, so the rest is built meanwhile. It runs as a child, since a command ends its own process.
  const rest = build('--background', ...TO_RUN);
  const demo = spawnSync(process.execPath, [join(root, 'bin/proxybus.cjs'), ...argv], { stdio: 'inherit' });
  process.exitCode = (await rest) ? (demo.status ?? 1) : 1;
} else {
  const { default: launch } = await import('../bin/proxybus.cjs');
  await launch(argv);
}
