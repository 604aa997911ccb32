// node examples/own-stage.js LIST JUDGE_URL
import { readFile } from 'node:fs/promises';
import { check, parseList, pass, stop } from 'proxybus';

const [file, judge] = process.argv.slice(2);
if (!file || !judge) throw new Error('pass a list and the URL of a judge');
const { proxies } = await parseList(await readFile(file));

const exits = new Set();
const results = check(proxies, {
  judge,
  stages: ['curl'],
  extraStages: {
    // A stage is one function. This one lets through only the first proxy for each exit address.
    firstAtItsExit({ exitIp }) {
      if (exits.has(exitIp)) return stop({ detail: 'another proxy has the same exit' });
      exits.add(exitIp);
      return pass();
    },
  },
});

for await (const result of results) {
  if (result.status === 'ok') console.log(result.exitIp);
  else console.error(`${result.host}:${result.port} ${result.reason}: ${result.detail}`);
}
