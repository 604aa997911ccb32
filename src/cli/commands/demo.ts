import { Readable } from 'node:stream';
import { startLab } from '../../lab/lab.js';
import { checkInProcess } from '../../pipeline/check.js';
import { STATUSES } from '../../result/result.js';
import { settingsSchema, validate } from '../../settings/schema.js';
import { interruptSignal } from '../exit.js';
import { terminalLog } from '../logging.js';
import type { Run } from '../program.js';
import { reportResults } from '../report.js';
import { Terminal } from '../terminal.js';

export const run: Run = async (_args, given) => {
  const signal = interruptSignal();
  const terminal = new Terminal();
  const lab = await startLab();
  // The user's other settings stay out: they may name outside services, and the demo works offline.
  const settings = validate(settingsSchema, {
    judge: lab.judges,
    ca: lab.caFile,
    stages: given.stages,
    chrome: given.chrome,
    data: given.data,
  });
  const format = given.format ?? 'table';
  const options = { ...given, format, status: given.status ?? (format === 'table' ? [...STATUSES] : undefined) };

  async function* results() {
    const finished = checkInProcess(Readable.from([lab.proxies]), settings, { signal, log: terminalLog(terminal) });
    for await (const envelopes of finished) yield envelopes.map(({ payload }) => payload);
  }
  try {
    terminal.say(
      `Checking ${lab.proxies.length} lab proxies on loopback. The checks are real; the places are the lab's own.`,
    );
    terminal.say('');
    return await reportResults(results(), { options, terminal, signal, expected: () => lab.proxies.length });
  } finally {
    await lab.close();
  }
};
