// The curl stage on 10,000 lines, beside `curl --parallel`.
import { fileURLToPath } from 'node:url';
import { curlRace } from './support/curls.js';
import { PACE, startFarm } from './support/farm.js';
import { inRounds, measure, median, printRuns, PROXYBUS, scoped, withCpu } from './support/measure.js';

const LINES = 10_000;
const ROUNDS = 5;
const BARE_NODE = fileURLToPath(new URL('support/bare-node.js', import.meta.url));

export const run = () =>
  scoped(async (own, folder) => {
    const farm = await own(startFarm(folder));
    const command =
      (...words) =>
      () =>
        withCpu(farm, () => measure(words));
    const check = (list, ...flags) => command(...PROXYBUS, 'check', list, '--stages', 'curl', ...PACE, ...flags);
    const curls = (amount, url) => () =>
      withCpu(farm, curlRace(amount, farm.lines(LINES), { url, caFile: farm.caFile, folder, timeoutSeconds: 2 }));

    const plain = await inRounds(ROUNDS, {
      'seven curls': curls(7, farm.judge),
      'bare Node, the same requests': command(process.execPath, BARE_NODE, farm.list(LINES), farm.judge),
      proxybus: check(farm.list(LINES), '--judge', farm.judge),
    });
    printRuns('http:// lines, plain judge', { ...plain, ...(await inRounds(1, { 'one curl': curls(1, farm.judge) })) });

    const bothJudges = ['--judge', farm.judge, '--judge', farm.tlsJudge, '--ca', farm.caFile];
    const realistic = await inRounds(3, {
      'seven curls: HTTP only, TLS judge only': curls(7, farm.tlsJudge),
      'proxybus: four protocols, both judges': check(farm.list(LINES, ''), ...bothJudges),
    });
    printRuns('no schemes, TLS judge', realistic);

    const starts = await inRounds(21, {
      node: () => measure([process.execPath, '-e', '']),
      help: () => measure([...PROXYBUS, '--help']),
    });
    const ms = (runs) => Math.round(median(runs.map(({ seconds }) => seconds * 1000)));
    console.log(`proxybus --help: ${ms(starts.help)} ms; node with nothing to do: ${ms(starts.node)} ms`);
  });
