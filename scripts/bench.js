import { cpus, totalmem } from 'node:os';
import { ALL_PACKAGES, setUp } from './setup.js';

const USUAL = ['pacing', 'list', 'queue', 'browser', 'history'];
const LONG = ['install', 'gateways', 'watch', 'leases', 'scale', 'soak', 'grid-soak', 'status', 'network'];

// The names of benchmarks come first. The flags after them are for `pacing`.
const words = process.argv.slice(2);
const firstFlag = words.findIndex((word) => word.startsWith('-'));
const flags = firstFlag === -1 ? [] : words.splice(firstFlag);
const asked = words.length > 0 ? words : USUAL;
const unknown = asked.find((name) => ![...USUAL, ...LONG].includes(name));
if (unknown) {
  console.error(`there is no benchmark "${unknown}": choose from ${[...USUAL, ...LONG].join(', ')}`);
  process.exit(2);
}
if (!(await setUp(ALL_PACKAGES))) process.exit(1);

console.log(`${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`);
for (const name of asked) {
  console.log(`\n# ${name}`);
  await (await import(`../bench/${name}.js`)).run(...(name === 'pacing' ? [flags] : []));
}
