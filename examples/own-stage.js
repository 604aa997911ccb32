// node examples/own-stage.js LIST JUDGE_URL
import { readFile } from 'node:fs/promises';
import { check, parseList, pass, stop } from 'proxybus';

const [file, judge] = process.argv.slice(2);
if (!judge) throw new Error('pass a list and the URL of a judge');
const { proxies } = await parseList(await readFile(file));

// A stage is one function. This one lets through only the first proxy for each exit address.
const exits = new Set();
function firstAtItsExit({ exitIp }) {
  if (exits.has(exitIp)) return stop({ sharesExit: true });
  exits.add(exitIp);
  return pass({ sharesExit: false });
}

for await (const result of check(proxies, { judge, stages: ['curl'], extraStages: { firstAtItsExit } })) {
  if (result.sharesExit === false) console.log(result.exitIp);
}
