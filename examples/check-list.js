// node examples/check-list.js LIST JUDGE_URL
import { readFile } from 'node:fs/promises';
import { check, parseList } from 'proxybus';

const [file, judge] = process.argv.slice(2);
if (!file || !judge) throw new Error('pass a list and the URL of a judge');
const { proxies, skipped } = await parseList(await readFile(file), { name: file });
for (const { line, cause } of skipped) console.error(`line ${line}: ${cause}`);

const signal = AbortSignal.timeout(60_000);
for await (const result of check(proxies, { judge, stages: ['curl', 'timezone'], signal })) {
  const found = result.status === 'ok' ? `${result.anonymity} ${result.timezone}` : result.reason;
  console.log(`${result.host}:${result.port}`, result.status, found);
}
