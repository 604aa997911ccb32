import { expect, it } from 'vitest';
import { runCli } from '../support/cli.js';

const dryRun = (input, ...flags) => runCli(['check', '-', '--dry-run', '--format', 'url', ...flags], { input });

it('warns once of a doubt, and the --columns that it suggests settles it', async () => {
  const list = '192.0.2.1:80:ann:pw:office\n192.0.2.2:80:bob:px:home\n';
  const { stderr } = await dryRun(list);
  expect(stderr.match(/^stdin:\d+: .*may be a note/gm)).toEqual([expect.stringContaining('stdin:1:')]);

  const settled = await dryRun(list, '--columns', /--columns ([\w,-]+)/.exec(stderr)[1]);
  expect(settled).toMatchObject({ stdout: 'ann:pw@192.0.2.1:80\nbob:px@192.0.2.2:80\n', stderr: 'Read 2 proxies\n' });
});

it('counts the protocols that it cannot check, and still shows the lines that can be fixed', async () => {
  const { stderr } = await dryRun(`${'vmess://abcd\n'.repeat(20)}ss://abcd\n192.0.2.1:0\n192.0.2.1:80\n`);
  expect(stderr.match(/^stdin:\d+/gm)).toEqual(['stdin:1', 'stdin:21', 'stdin:22']);
  expect(stderr).toContain('Left out: 1 unreadable line, 21 proxies that cannot be checked (20 vmess, 1 ss)');
});
