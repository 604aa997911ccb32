// The curl stage on 10,000 lines, beside `curl --parallel`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACE, startFarm } from './support/farm.js';
import { inRounds, launch, measure, median, printRuns, PROXYBUS, scoped } from './support/measure.js';

const LINES = 10_000;
const ROUNDS = 5;

export const run = () =>
  scoped(async (own, folder) => {
    const farm = await own(startFarm(folder));
    const check =
      (list, ...flags) =>
      () =>
        measure([...PROXYBUS, 'check', list, '--stages', 'curl', ...PACE, ...flags]);
    const curls = (amount, url) => curlRace(amount, farm.lines(LINES), url, farm.caFile, folder);

    const plain = await inRounds(ROUNDS, {
      'seven curls': curls(7, farm.judge),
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

/** Splits the list between curls that share 2,000 sockets, or as many of them as curl's cap of 300 each allows. */
function curlRace(amount, lines, url, caFile, folder) {
  const transfer = (proxy) =>
    [`url = ${url}`, `proxy = ${proxy}`, `cacert = ${caFile}`, 'max-time = 2', 'output = /dev/null']
      .concat('write-out = "%{http_code}\\n"')
      .join('\n');
  const commands = Array.from({ length: amount }, (_, share) => {
    const file = join(folder, `curl-${amount}-${url.slice(0, 5)}-${share}`);
    writeFileSync(
      file,
      lines
        .filter((_, index) => index % amount === share)
        .map(transfer)
        .join('\nnext\n'),
    );
    const sockets = String(Math.min(300, Math.ceil(2000 / amount)));
    return [
      'curl',
      '-q',
      '--silent',
      '--parallel',
      '--parallel-immediate',
      '--parallel-max',
      sockets,
      '--config',
      file,
    ];
  });

  return async () => {
    const codes = commands.map(() => '');
    const runs = await Promise.all(
      commands.map((command, index) => launch(command, { onText: (text) => (codes[index] += text) }).done),
    );
    return {
      seconds: Math.max(...runs.map(({ seconds }) => seconds)),
      peakMb: runs.reduce((sum, { peakMb }) => sum + peakMb, 0),
      lines: codes.join('').match(/^200$/gm)?.length ?? 0,
    };
  };
}
