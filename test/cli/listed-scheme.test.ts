import { expect, it } from 'vitest';
import { jsonLines, runCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { microsocks } from '../support/servers.js';

const { own, folder } = useScope();

it('writes socks5h:// as it was listed, while the proxy stays the one that socks5:// names', async () => {
  const [judge, socks] = await Promise.all([testJudge(), microsocks({ exit: '127.0.2.2' })].map(own));
  const data = ['--data', folder()];
  const check = (url) => runCli(['check', url, '--stages', 'curl', '--save', '-f', 'url', ...data, ...judge.flags]);
  const [plain, listed] = ['socks5', 'socks5h'].map((scheme) => `${scheme}://${socks.address}`);

  expect([(await check(plain)).stdout, (await check(listed)).stdout]).toEqual([`${plain}\n`, `${listed}\n`]);
  const { stdout } = await runCli(['exporter', '-f', 'jsonl', ...data]);
  expect(jsonLines(stdout)).toMatchObject([{ proxy: listed, scheme: 'socks5', protocols: ['socks5'] }]);
});
