import { ESLint } from 'eslint';
import { expect, it } from 'vitest';
import { ROOT } from '../support/cli.js';

const eslint = new ESLint({ cwd: ROOT });

it.each([
  ['src/bus/worker.ts', "export * from '../proxy/proxy.js';", 1],
  ['src/probe/plan/plan.ts', "await import('../../cli/main.js');", 1],
  ['src/probe/plan/plan.ts', "export * from '../../proxy/proxy.js';", 0],
])('in %s, the linter finds in `%s` %i imports that point the wrong way', async (filePath, code, amount) => {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.filter(({ message }) => message.includes('may import only from'))).toHaveLength(amount);
});
