import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ESLint } from 'eslint';
import typescript from 'typescript';
import typescriptEslint from 'typescript-eslint';
import { expect, it } from 'vitest';
import { ROOT } from '../support/cli.js';

// The rule on layers needs no types, and loading them would take most of this file's time.
const eslint = new ESLint({ cwd: ROOT, overrideConfig: typescriptEslint.configs.disableTypeChecked });

it.each([
  ['src/bus/worker.ts', "export * from '../proxy/proxy.js';", 1],
  ['src/probe/plan/plan.ts', "await import('../../cli/main.js');", 1],
  ['src/probe/plan/plan.ts', "export * from '../../proxy/proxy.js';", 0],
])('in %s, the linter finds in `%s` %i imports that point the wrong way', async (filePath, code, amount) => {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.filter(({ message }) => message.includes('may import only from'))).toHaveLength(amount);
});

it('has no circle of imports in src, counting those of types and those made on demand', () => {
  const imports = importsIn(join(ROOT, 'src'));
  expect(imports.get('bus/worker')).toContain('bus/step');
  expect(circlesIn(imports)).toEqual([]);
  expect(circlesIn(imports.set('bus/step', ['bus/worker']))).not.toEqual([]);
});

it("the manual's table of folders has every folder, and each import points down it", () => {
  const [, table] = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8').split('## Folders');
  const order = table.match(/^\| `[^|]+/gm).flatMap((cell) => cell.match(/[\w-]+/g));
  const folders = readdirSync(join(ROOT, 'src')).filter((name) => !name.includes('.'));
  expect(order.toSorted()).toEqual(folders.sort());

  const placeOf = (name) => order.indexOf(name.split('/')[0]);
  const upwards = [...importsIn(join(ROOT, 'src'))].flatMap(([name, imported]) =>
    imported.filter((other) => placeOf(other) < placeOf(name)).map((other) => `${name} → ${other}`),
  );
  expect(upwards).toEqual([]);
});

/** Each module of a folder, with those of the folder that it imports. Modules are named without their extension. */
function importsIn(folder: string) {
  const nameOf = (path) => path.replace(/\.[jt]sx?$/, '');
  const sources = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) => /\.tsx?$/.test(path));
  return new Map(
    sources.map((path) => {
      const { importedFiles } = typescript.preProcessFile(readFileSync(join(folder, path), 'utf8'));
      const own = importedFiles.filter(({ fileName }) => fileName.startsWith('.'));
      return [nameOf(path), own.map(({ fileName }) => nameOf(join(dirname(path), fileName)))];
    }),
  );
}

function circlesIn(imports: Map<string, string[]>) {
  const circles = [];
  const visited = new Set();
  function visit(name, trail) {
    if (trail.includes(name)) circles.push([...trail.slice(trail.indexOf(name)), name].join(' → '));
    if (visited.has(name)) return;
    visited.add(name);
    for (const next of imports.get(name) ?? []) visit(next, [...trail, name]);
  }
  for (const name of imports.keys()) visit(name, []);
  return circles;
}
