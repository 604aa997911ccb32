import { Readable } from 'node:stream';
import { startLab } from '../../lab/lab.js';
import { checkInProcess, type RunState } from '../../pipeline/check.js';
import { settingsSchema, validate } from '../../settings/schema.js';
import { interruptSignal } from '../exit.js';
import { terminalLog } from '../logging.js';
import { Outputs } from '../../output/outputs.js';
import { requireMeasured } from '../../output/output-flags.js';
import type { Run } from '../program.js';
import { reportResults } from '../print-results.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async (_args, given) => {
  const signal = interruptSignal();
  const terminal = new Terminal();
  const lab = await startLab();
  try {
    // The user's other settings stay out: they may name outside services, and the demo works offline.
    const settings = validate(settingsSchema, {
      judge: lab.judges,
      ca: lab.caFile,
      stages: given.stages,
      chrome: given.chrome,
      data: given.data,
    });
    const options = { ...given, queue: undefined, samples: undefined, speed: undefined, ...settings };
    requireMeasured(options);
    const placesNote = "The checks are real; the places are the lab's own.";
    const outputs = await Outputs.open(options, terminal, { usualFormat: 'table', listsFailures: true, placesNote });

    let run: RunState | null = null;
    async function* results() {
      const runOptions = { signal, log: terminalLog(terminal), onStart: (state: RunState) => (run = state) };
      for await (const envelopes of checkInProcess(Readable.from([lab.proxies]), settings, runOptions)) {
        yield envelopes.map(({ payload }) => payload);
      }
    }
    terminal.say(`Checking ${lab.proxies.length} lab proxies on loopback. ${placesNote}`);
    terminal.say('');
    const expected = () => lab.proxies.length;
    return await reportResults(results(), { options, outputs, terminal, signal, expected, run: () => run });
  } finally {
    await lab.close();
  }
};
