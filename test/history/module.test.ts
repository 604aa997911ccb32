// What commands say when SQLite's native module is missing, or belongs to another Node.
import { describe, expect, it } from 'vitest';
import { freeOffset } from '../support/up.js';
import { cliCommand, runCli } from '../support/cli.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';

const { own, file } = useScope();

describe.each([
  ['was never built', { code: 'MODULE_NOT_FOUND' }],
  ['was built for another version of Node', { code: 'ERR_DLOPEN_FAILED', message: 'using\nNODE_MODULE_VERSION 1.' }],
])('a module that %s', (cause, error) => {
  it.each(['worker history', 'panel --listen 127.0.0.1:0', 'doctor'])('is named by %s', async (words) => {
    const failing = `process.dlopen = () => { throw Object.assign(Error(), ${JSON.stringify(error)}); };`;
    const command = cliCommand({ node: ['--require', file('dlopen.cjs', failing)] });
    const queue = await own(beanstalkd());
    const env = { PROXYBUS_QUEUE: queue.address, PROXYBUS_PORT_OFFSET: String(await freeOffset()) };
    const { code, stdout, stderr } = await runCli(words.split(' '), { command, env });
    expect(code).toBe(1);
    expect(stdout + stderr).toMatch(new RegExp(`${cause}.*npm rebuild better-sqlite3`, 's'));
  });
});
