import { cpus, totalmem } from 'node:os';
import { ALL_PACKAGES, ensureBuilt, ensureSystemPackages } from './setup.js';

const USUAL = ['list', 'queue', 'browser', 'history'];
const LONG = ['scale', 'soak', 'network'];

const asked = process.argv.length > 2 ? process.argv.slice(2) : USUAL;
const unknown = asked.find((name) => ![...USUAL, ...LONG].includes(name));
if (unknown) {
  console.error(`there is no benchmark "${unknown}": choose from ${[...USUAL, ...LONG].join(', ')}`);
  process.exit(2);
}
if (!ensureSystemPackages(ALL_PACKAGES)) process.exit(1);
ensureBuilt();

console.log(`${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`);
for (const name of asked) {
  console.log(`\n# ${name}`);
  await (await import(`../bench/${name}.js`)).run();
}
