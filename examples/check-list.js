// node examples/check-list.js LIST JUDGE_URL
import { readFile } from 'node:fs/promises';
import { check, parseList } from 'proxybus';

const [file, judge] = process.argv.slice(2);
if (!judge) throw new Error('pass a list and the URL of a judge');
const { proxies, skipped } = await parseList(await readFile(file), { name: file });
for (const { line, cause } of skipped) console.error(`line ${line}: ${cause}`);

const options = { judge, stages: ['curl', 'timezone'], signal: AbortSignal.timeout(60_000) };
for await (const { host, port, status, reason, anonymity, timezone } of check(proxies, options)) {
  console.log(`${host}:${port}`, status, reason ?? `${anonymity} ${timezone}`);
}
