// What commands say when SQLite's native module is missing, or belongs to another system.
import { describe, expect, it } from 'vitest';
import { freeOffset } from '../support/up.js';
import { cliCommand, runCli } from '../support/cli.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';

const { own, file } = useScope();

describe.each([
  ['is missing', { code: 'MODULE_NOT_FOUND', message: 'Cannot find module' }],
  ['is for another system', { code: 'ERR_DLOPEN_FAILED', message: 'invalid ELF header' }],
])('a module that %s', (_cause, error) => {
  it.each(['worker history', 'panel --listen 127.0.0.1:0', 'doctor'])('is named by %s', async (words) => {
    const failing = `process.dlopen = () => { throw Object.assign(Error(), ${JSON.stringify(error)}); };`;
    const command = cliCommand({ node: ['--require', file('dlopen.cjs', failing)] });
    const queue = await own(beanstalkd());
    const env = { PROXYBUS_QUEUE: queue.address, PROXYBUS_PORT_OFFSET: String(await freeOffset()) };
    const { code, stdout, stderr } = await runCli(words.split(' '), { command, env });
    expect(code).toBe(1);
    expect(stdout + stderr).toMatch(
      new RegExp(`native module does not load .${error.message}.*install proxybus again`),
    );
  });
});
