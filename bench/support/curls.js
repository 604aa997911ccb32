import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch } from './measure.js';

/** Splits the list between curls that share 2,000 sockets, or as many of them as curl's cap of 300 each allows. */
export function curlRace(amount, lines, { url, caFile, folder, timeoutSeconds }) {
  const transfer = (proxy) =>
    [`url = ${url}`, `proxy = ${proxy}`, `cacert = ${caFile}`, `max-time = ${timeoutSeconds}`, 'output = /dev/null']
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
