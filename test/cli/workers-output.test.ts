import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { jsonLines } from '../support/cli.js';
import { httpProxy } from '../support/fakes.js';
import { KATHMANDU } from '../support/judge.js';
import { mmdbOf } from '../support/results.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';
import { queueSystem } from '../support/system.js';

const { own, file, folder } = useScope();

it('compares lists that the workers checked, and says when nothing stores their results', async () => {
  const { cli, worker } = await queueSystem(own, { places: { '127.0.1.1': KATHMANDU } });
  const asnDb = file('asn.mmdb', mmdbOf('ipinfo asn.mmdb', { asn: 'AS64500', name: 'Example' }));
  await Promise.all([worker('curl'), worker('timezone', '--asn-db', asnDb)]);
  const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
  const lists = [file('a.csv', `proxy,country\n${proxy.address},DE`), file('b.txt', `127.0.0.1:${await freePort()}`)];
  const out = folder();

  const run = await cli(['check', ...lists, '--stages', 'curl,timezone', '--samples', '2', '--out', out]);
  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining('--samples must be given to the workers') });
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('<th>a.csv</th><th>b.txt</th>');
  const result = jsonLines(readFileSync(join(out, 'results.jsonl'), 'utf8')).find(({ status }) => status === 'ok');
  expect(result).toMatchObject({ claimedCountry: 'DE', network: { asn: 64500, name: 'Example', hosting: null } });
  expect(result).not.toHaveProperty('record');

  expect((await cli(['exporter'])).stderr).toMatch(/holds 2 results that the history lacks: .*worker history/);
});
