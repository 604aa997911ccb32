import { createPrivateKey, X509Certificate } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { pause } from '../common/async.js';
import { writeAtomically, writeFailure } from '../common/atomic-file.js';
import { messageOf, UsageError } from '../common/errors.js';
import { OUR_SUBJECT, selfSigned, type Certificate } from './certificate.js';

export interface CertificateFile extends Certificate {
  file: string;
}

const RENEWAL_POLL_MS = 1000;

export async function givenCertificate(file: string, keyFile: string): Promise<CertificateFile> {
  try {
    const certificate = { cert: await readFile(file, 'utf8'), key: await readFile(keyFile, 'utf8') };
    createSecureContext(certificate);
    // TLS itself accepts a key of another type than the certificate's, and then fails every handshake.
    if (!new X509Certificate(certificate.cert).checkPrivateKey(createPrivateKey(certificate.key)))
      throw new Error('the key does not belong to the certificate');
    return { ...certificate, file };
  } catch (error) {
    throw new UsageError(`cannot use ${file} with the key ${keyFile}: ${messageOf(error)}`);
  }
}

/**
 * Gives each renewed certificate until the signal aborts, and the error once if the files stay unusable. It reads the
 * files again and again, because a watcher misses the swapped links by which certbot and Kubernetes renew them.
 */
export async function* renewals(
  current: CertificateFile,
  keyFile: string,
  signal: AbortSignal,
): AsyncGenerator<CertificateFile | Error> {
  let failures = 0;
  while (!signal.aborted) {
    try {
      const found = await givenCertificate(current.file, keyFile);
      failures = 0;
      if (found.cert !== current.cert) yield (current = found);
    } catch (error) {
      // The first failure may have come between the writing of one file and the other.
      if (++failures === 2) yield new Error(messageOf(error));
    }
    await pause(RENEWAL_POLL_MS, signal);
  }
}

/** The first host name that a certificate is good for, if it has one without a wildcard. */
export function hostNameIn({ cert }: Certificate): string | undefined {
  return /(?:^|, )DNS:([\w.-]+)(?:,|$)/.exec(new X509Certificate(cert).subjectAltName ?? '')?.[1];
}

/** The generated certificate is kept between starts, so that the checkers' `--ca` copies stay good. */
export async function keptCertificate(directory: string, names: readonly string[]): Promise<CertificateFile> {
  const file = join(directory, 'judge-cert.pem');
  const keyFile = join(directory, 'judge-key.pem');
  const kept = await givenCertificate(file, keyFile).catch(() => null);
  if (kept && covers(new X509Certificate(kept.cert), names)) return kept;

  if (await holdsUsersCertificate(file)) {
    const fault = kept ? `has expired or does not cover ${names.join(', ')}` : `does not go with ${keyFile}`;
    throw new UsageError(`${file} ${fault}, and proxybus did not make it: move it away, or pass --cert and --key`);
  }

  const made = await selfSigned([...new Set(names)]);
  await mkdir(directory, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
    throw writeFailure(directory, error);
  });
  // If only the key gets written, the next start finds that the two do not match and makes both again.
  await writeAtomically(keyFile, [made.key]);
  await writeAtomically(file, [made.cert], { mode: 0o644 });
  return { ...made, file };
}

async function holdsUsersCertificate(file: string): Promise<boolean> {
  try {
    return !new X509Certificate(await readFile(file)).subject.startsWith(`CN=${OUR_SUBJECT}`);
  } catch {
    return false;
  }
}

function covers(certificate: X509Certificate, names: readonly string[]): boolean {
  const valid = Date.parse(certificate.validTo) > Date.now();
  return valid && names.every((name) => (isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name)));
}
