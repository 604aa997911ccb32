import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { expect, it } from 'vitest';
import { givenCertificate, hostNameIn, keptCertificate } from '../../src/judge-server/certificate-files.js';
import { selfSigned } from '../../src/judge-server/certificate.js';
import { useScope } from '../support/scope.js';

const { folder } = useScope();

it.each([
  ['a certificate that was cut short', 'judge-cert.pem', async () => '-----BEGIN CERTIFICATE-----\nMIIB'],
  ['a key whose certificate was never written', 'judge-key.pem', async () => (await selfSigned(['a'])).key],
])('makes a new pair after %s', async (_name, damaged, content) => {
  const data = folder();
  await keptCertificate(data, ['localhost']);
  writeFileSync(join(data, damaged), await content());
  const made = await keptCertificate(data, ['localhost']);
  expect(await givenCertificate(made.file, join(data, 'judge-key.pem'))).toEqual(made);
  expect(statSync(join(data, 'judge-key.pem')).mode & 0o777).toBe(0o600);
});

it('makes a new pair for a new name', async () => {
  const data = folder();
  await keptCertificate(data, ['localhost']);
  expect(hostNameIn(await keptCertificate(data, ['192.0.2.1', '*.example', 'judge.example']))).toBe('judge.example');
});

it('never replaces a pair that the user put there', async () => {
  const data = folder();
  const pems = await generate([{ name: 'commonName', value: 'judge.example' }], { keyType: 'ec', algorithm: 'sha256' });
  const [cert, key] = [join(data, 'judge-cert.pem'), join(data, 'judge-key.pem')];
  writeFileSync(cert, pems.cert);
  writeFileSync(key, pems.private);
  await expect(keptCertificate(data, ['localhost'])).rejects.toThrow(/does not cover localhost.*pass --cert and --key/);
  expect([readFileSync(cert, 'utf8'), readFileSync(key, 'utf8')]).toEqual([pems.cert, pems.private]);
});
