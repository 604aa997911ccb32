import { X509Certificate } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { messageOf, UsageError } from '../../common/errors.js';
import { selfSigned, type Certificate } from './certificate.js';

export interface CertificateFile extends Certificate {
  file: string;
}

export async function givenCertificate(file: string, keyFile: string): Promise<CertificateFile> {
  try {
    const certificate = { cert: await readFile(file, 'utf8'), key: await readFile(keyFile, 'utf8') };
    createSecureContext(certificate);
    return { ...certificate, file };
  } catch (error) {
    throw new UsageError(`cannot use ${file} with the key ${keyFile}: ${messageOf(error)}`);
  }
}

/** The generated certificate is kept between starts, so that the checkers' `--ca` copies stay good. */
export async function keptCertificate(directory: string, names: readonly string[]): Promise<CertificateFile> {
  const file = join(directory, 'judge-cert.pem');
  const keyFile = join(directory, 'judge-key.pem');
  const kept = await givenCertificate(file, keyFile).catch(() => null);
  if (kept && covers(new X509Certificate(kept.cert), names)) return kept;

  const made = await selfSigned([...new Set(names)]);
  await mkdir(directory, { recursive: true, mode: 0o700 });
  await writeFile(keyFile, made.key, { mode: 0o600 });
  await writeFile(file, made.cert);
  return { ...made, file };
}

function covers(certificate: X509Certificate, names: readonly string[]): boolean {
  const valid = Date.parse(certificate.validTo) > Date.now();
  return valid && names.every((name) => (isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name)));
}
