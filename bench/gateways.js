// How often a verdict on a flaky gateway is wrong, and what a check costs, on real sockets.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { selfSigned } from '../dist/judge-server/certificate.js';
import { startJudge } from '../dist/judge-server/server.js';
import { addressIn } from './support/farm.js';
import { measure, printTable, PROXYBUS, scoped } from './support/measure.js';
import { edits, flaky, proxies, randomFrom } from './support/test-parts.js';

const FAILING_SHARE = 0.4;
const IN_ONE_RUN = 250;
const WAYS = Object.keys(flaky.FAILURES);
const random = randomFrom(1);
const pick = (choices) => choices[Math.floor(random() * choices.length)];

/** Half fail in one way, and half in a mix of three. */
const gateway = (hooks) => (place, count) => {
  const ways = Array.from({ length: pick([1, 3]) }, () => pick(WAYS));
  const mishap = flaky.atRandom(random, FAILING_SHARE, ways);
  return flaky.flakyGateway(place, () => (count(), mishap()), hooks);
};
const steady = (place, count) => proxies.webProxy(place, { onRequest: count, onConnect: count });
const failing = (how) => (place, count) => flaky.flakyGateway(place, () => (count(), how));

/** CLI may name another release's bin/proxybus.cjs, to compare with. */
export async function run() {
  const cli = process.env.CLI ? [process.execPath, process.env.CLI] : PROXYBUS;
  const stranger = await selfSigned(['127.0.0.1']);
  const injects = { onReply: (reply) => edits.isHtml(reply) && edits.inject(reply) };
  const intercepts = { onConnect: (_target, client) => proxies.intercept(client, stranger) };
  const kinds = [
    ['steady proxy', 'ok', 250, steady],
    ['flaky gateway', 'ok', 5000, gateway()],
    ['flaky, injects', 'unsafe', 1000, gateway(injects)],
    ['flaky, intercepts TLS', 'unsafe', 1000, gateway(intercepts)],
    ['always 502', 'dead', 100, failing(502)],
    ['always 407', 'dead', 100, failing(407)],
  ];
  const rows = [['', 'checked', 'ok', 'unsafe', 'dead', 'unknown', 'false', 'untested', 'requests', 'KB']];
  const wrong = [];
  for (const [name, expected, amount, start] of kinds) {
    const runs = [];
    for (let left = amount; left > 0; left -= IN_ONE_RUN)
      runs.push(await check(cli, Math.min(left, IN_ONE_RUN), start));
    const results = runs.flatMap((one) => one.results);
    const howMany = (holds) => results.filter(holds).length;
    const mean = (figure) => runs.reduce((sum, one) => sum + one[figure], 0) / amount;
    const figures = [
      results.length,
      ...['ok', 'unsafe', 'dead', 'unknown'].map((wanted) => howMany(({ status }) => status === wanted)),
      howMany(({ tunnel, plainHttp }) => tunnel === false || plainHttp === false),
      howMany(({ untested }) => untested?.content ?? untested?.tls),
      mean('requests').toFixed(1),
      (mean('bytes') / 1000).toFixed(1),
    ];
    rows.push([name, ...figures.map(String)]);
    for (const { status, reason, detail } of results)
      if (status !== expected) wrong.push(`${name}: ${status}${reason ? `/${reason}: ${detail}` : ''}`);
  }
  printTable(rows);
  console.log(['Wrong verdicts:', ...wrong].join('\n'));
}

/** Each proxy has an address of its own. Requests and bytes are counted at the proxies. */
function check(cli, amount, start) {
  return scoped(async (own, folder) => {
    const certificate = await selfSigned(['127.0.0.1']);
    const judge = await own(startJudge({ listen: { host: '127.0.0.1', port: 0 }, certificate }));
    const [list, ca] = [join(folder, 'list.proxy'), join(folder, 'ca.pem')];
    const [sockets, lines] = [[], []];
    let [requests, text] = [0, ''];
    for (let at = 1; at <= amount; at++) {
      const proxy = await own(
        start({ host: addressIn(127, 40, at), exit: addressIn(127, 41, at) }, () => void requests++),
      );
      proxy.server.on('connection', (socket) => sockets.push(socket));
      lines.push(`http://user:secret@${proxy.address}\n`);
    }
    writeFileSync(list, lines.join(''));
    writeFileSync(ca, certificate.cert);
    const judges = ['--judge', judge.url, '--judge', judge.tlsUrl, '--ca', ca];
    await measure([...cli, 'check', list, '--stages', 'curl', '--timeout', '4', '--format', 'jsonl', ...judges], {
      onText: (more) => (text += more),
    });
    const bytes = sockets.reduce((sum, { bytesRead, bytesWritten }) => sum + bytesRead + bytesWritten, 0);
    return { results: text.split('\n').slice(0, -1).map(JSON.parse), requests, bytes };
  });
}
