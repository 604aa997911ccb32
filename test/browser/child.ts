import { spawn } from 'node:child_process';
import { once } from 'node:events';

const BUILT = new URL('../../dist/browser/index.js', import.meta.url).href;

/** Runs `code` in another process, where `driver` is the built driver, already started. */
export function inChild(options, code: string, env = {}) {
  const script = `
    const { createBrowserDriver } = await import(${JSON.stringify(BUILT)});
    const driver = await createBrowserDriver({ ...${JSON.stringify(options)}, log: console });
    await driver.start();
    ${code}`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script], {
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(child, 'exit');
  return { child, ended, spoke: once(child.stdout, 'data'), close: () => (child.kill('SIGKILL'), ended) };
}
