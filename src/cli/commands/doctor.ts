import { examineSystem } from '../../services/doctor.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { writeStdout } from '../../output/stdout.js';
import { columns } from '../../output/terminal.js';

export const run: Run = async (_args, options) => {
  const findings = await examineSystem(options);
  const rows = findings.map(({ state, name, detail, remedy }) => [
    state,
    name,
    remedy ? `${detail} → ${remedy}` : detail,
  ]);
  await writeStdout(options.json ? `${JSON.stringify(findings)}\n` : columns(rows));
  return findings.some(({ state }) => state === 'fault') ? EXIT.failed : EXIT.done;
};
