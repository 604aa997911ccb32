import { execFileSync } from 'node:child_process';
import { expect, test, vi } from 'vitest';
import { trustPreferences } from '../../src/browser/trust.js';
import { gridCommand } from '../../src/services/grid-command.js';
import { ROOT } from '../support/cli.js';
import { useScope } from '../support/scope.js';

const scope = useScope();

test('Playwright is loaded only when a driver is made', () => {
  const script = `
    const { cache } = (await import('node:module')).createRequire(process.cwd() + '/');
    const loaded = () => Object.keys(cache).some((path) => path.includes('playwright-core'));
    const { createBrowserDriver } = await import('./dist/browser/index.js');
    const before = loaded();
    await createBrowserDriver({});
    process.stdout.write(String([before, loaded()]));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, encoding: 'utf8' });
  expect(output).toBe('false,true');
});

test('a damaged certificate is named', () => {
  expect(() => trustPreferences('-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----')).toThrow('--ca');
});

test('whatever the grid lacks is named at once', async () => {
  vi.stubEnv('PATH', scope.folder());
  const building = gridCommand({ port: 4444, directory: scope.folder(), sessions: 1, chrome: '/no/chrome' });
  vi.unstubAllEnvs();
  await expect(building).rejects.toThrow(/the grid needs java .*, chromedriver .*, Chrome at \/no\/chrome/);
});
