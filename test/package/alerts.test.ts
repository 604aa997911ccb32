// The example alert rules, against the metrics of a real panel.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { openHistory } from '../../src/history/index.js';
import { testPanel } from '../panel/panel.js';
import { ROOT, startCli } from '../support/cli.js';
import { putRaw } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort } from '../support/servers.js';

const { own, folder } = useScope('all');
const { groups } = parse(readFileSync(join(ROOT, 'infrastructure/prometheus-alerts.yaml'), 'utf8'));
/** The metric `up` is Prometheus's own. */
const rules = groups[0].rules.filter(({ expr }) => !expr.startsWith('up{'));
let metrics;

beforeAll(async () => {
  const [queue, data] = [await own(beanstalkd()), folder()];
  await own(openHistory(data));
  await putRaw(queue, 'errors', 'a job');
  await own(startCli(['worker', 'curl', '--queue', queue.address, '--judge', `http://127.0.0.1:${await freePort()}/`]));
  const panel = await own(testPanel({ data, queue }));
  metrics = async () => (await panel.send('GET', 'metrics')).text.split('\n');
});

it.each(rules)('$alert names only metrics and labels that the panel gives', async ({ expr, annotations }) => {
  const inSummary = [...annotations.summary.matchAll(/\$labels\.(\w+)/g)].map(([, label]) => `${label}="`);
  for (const [, name, matchers = ''] of expr.matchAll(/(proxybus_\w+)(?:\{(.*?)\})?/g)) {
    const parts = [`${name}{`, ...matchers.replace(/!="\w+"/g, '="').split(','), ...inSummary];
    const matches = (line) => parts.every((part) => line.includes(part));
    await expect.poll(metrics).toSatisfy((lines) => lines.some(matches));
  }
});
