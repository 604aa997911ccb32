import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/cli.js';
import { useScope } from '../support/scope.js';

const { folder } = useScope();

const TYPED = `
import { check, later, pass, stop, type CheckOptions, type Result, type Stage } from 'proxybus';

const wide: Stage<Result> = () => pass({ anything: 1 });
const options: CheckOptions = { extraStages: { wide } };
for await (const result of check([], options)) [result satisfies Result];
// @ts-expect-error There is no such field.
for await (const result of check([])) result.grade;

for await (const result of check([], {
  extraStages: {
    grade: async ({ latencyMs }) => (latencyMs ? pass({ grade: 'quick' }) : stop({ excuse: 1 })),
    tag: ({ port }) => (port > 2 ? later() : port > 1 ? pass({ tagged: true }) : pass({ other: 1 })),
    idle: () => pass(),
    gate: () => stop(),
  },
})) {
  // @ts-expect-error Only an ok Result is sure to have it.
  result.grade satisfies string;
  if (result.status === 'ok') {
    [result.grade satisfies string, result.latencyMs satisfies number, result.tagged satisfies boolean | undefined];
    // @ts-expect-error It is text.
    result.grade satisfies number;
    // @ts-expect-error Only one of the outcomes has it.
    result.tagged satisfies boolean;
  } else [result.reason satisfies string, result.excuse satisfies number | undefined];
}
`;

it("types a caller's fields, narrows by status, and passes the examples as strict TypeScript", () => {
  const project = folder();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/proxybus'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(project, 'node_modules/@types'));
  writeFileSync(join(project, 'typed.mts'), TYPED);
  for (const name of readdirSync(join(ROOT, 'examples')))
    copyFileSync(join(ROOT, 'examples', name), join(project, name.replace(/js$/, 'mts')));
  const programs = readFileSync(join(ROOT, 'docs/library.md'), 'utf8').match(/(?<=^```[jt]s\n)[^]*?(?=^```)/gm);
  for (const [index, program] of programs.entries()) writeFileSync(join(project, `page${index}.mts`), program);

  const files = readdirSync(project).filter((name) => name.endsWith('.mts'));
  const flags = '--strict --noUncheckedIndexedAccess --noEmit --skipLibCheck --module nodenext --types node'.split(' ');
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const run = spawnSync(process.execPath, [tsc, ...flags, ...files], { cwd: project, encoding: 'utf8' });
  expect({ status: run.status, errors: run.stdout }).toEqual({ status: 0, errors: '' });
});
