import { count, grouped, printable } from '../common/text.js';
import type { Result } from '../result/result.js';
import { revealsOf } from '../result/reveals.js';
import type { Timeline, TimelineRow } from '../verdict/timeline.js';
import { columns, paint } from '../output/terminal.js';

const MARKS = { good: ['green', '✓'], failed: ['red', '✗'], ignored: ['dim', '·'] } as const;
const HEADINGS = { curl: 'Requests and controls', browser: 'In Chrome' };
const INDENT = ' '.repeat(14);

/** What `explain` prints: each request and control in order, and then the verdict with the rule behind it. */
export function explanation(result: Result, timeline: Timeline | null): string {
  const stages = (['curl', 'browser'] as const).flatMap((stage) => {
    const rows = timeline?.rows.filter((row) => row.stage === stage) ?? [];
    return rows.length > 0 ? [`${HEADINGS[stage]}\n${rows.map(lines).join('')}`] : [];
  });
  const omitted = timeline?.omitted ? [`${count(timeline.omitted, 'more request')} not shown\n`] : [];
  const reveals = revealsOf(result).map(({ topic, state, why }) => [`  ${topic}`, state, why]);
  return [
    `${printable(result.proxy)}\n`,
    ...stages,
    ...omitted,
    `What it reveals\n${columns(reveals)}`,
    columns(summary(result, timeline)),
  ].join('\n');
}

function lines({ startMs, what, phases, outcome, state }: TimelineRow): string {
  const [colour, mark] = MARKS[state];
  const head = `${`${grouped(startMs)} ms`.padStart(11)} ${paint(colour, mark, process.stdout)} ${what}\n`;
  return `${head}${phases ? `${INDENT}${paint('dim', phases, process.stdout)}\n` : ''}${INDENT}${outcome}\n`;
}

function summary(result: Result, timeline: Timeline | null): string[][] {
  const { status, reason, detail, evidence, protocols, exitIp, geo, network, anonymity, latencyMs, browser, samples } =
    result;
  const yesNo = (value: boolean | null) => (value === null ? null : value ? 'yes' : 'no');
  const facts: [string, string | null | undefined][] = [
    ['verdict', reason ? `${status}/${reason}` : status],
    ['rule', timeline?.rule],
    ['tamper rule', timeline?.tamperRule],
    ['cause', detail],
    ['protocols', protocols.join(', ')],
    ['plain HTTP', yesNo(result.plainHttp)],
    ['HTTPS', yesNo(result.tunnel)],
    ['content intact', yesNo(result.contentIntact)],
    ['remote DNS', yesNo(result.remoteDns)],
    ['UDP', yesNo(result.udp)],
    ['anonymity', anonymity],
    [
      'exit',
      [exitIp, geo?.city, geo?.country, network && `AS${network.asn} ${network.name}`].filter(Boolean).join(', '),
    ],
    ['latency', latencyMs === null ? null : `${grouped(latencyMs)} ms`],
    ['requests', result.requests && `${grouped(result.requests.failed)} of ${grouped(result.requests.tried)} failed`],
    ['samples', samples && `${samples.succeeded} of ${samples.tried} succeeded, at ${count(samples.exits, 'exit')}`],
    ['speed', result.bytesPerSecond === null ? null : `${grouped(result.bytesPerSecond)} bytes a second`],
    ...Object.entries(result.reaches ?? {}).map(([host, reached]): [string, string] => [
      'reaches',
      `${host}: ${yesNo(reached) ?? 'not known'}`,
    ]),
    ['score', browser && String(browser.score)],
    ['traffic', timeline && count(timeline.bytes, 'byte')],
    ...Object.entries(result.untested ?? {}).map(([test, cause]): [string, string] => [
      'untested',
      `${test}: ${cause}`,
    ]),
    ...evidence.filter((line) => line !== detail).map((line): [string, string] => ['evidence', line]),
  ];
  return facts.flatMap(([name, value]) => (value ? [[name, value]] : []));
}
