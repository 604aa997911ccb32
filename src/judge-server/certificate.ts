import { isIP } from 'node:net';

/** Both in PEM. */
export interface Certificate {
  cert: string;
  key: string;
}

/** The name of every certificate that we make begins with this. */
export const OUR_SUBJECT = 'proxybus judge';
const VALID_DAYS = 825;

/** A self-signed certificate for these names and addresses. Checkers trust it with `--ca`. */
export async function selfSigned(names: readonly string[]): Promise<Certificate> {
  const { generate } = (await import('selfsigned')).default;
  const day = 86_400_000;
  const pems = await generate([{ name: 'commonName', value: `${OUR_SUBJECT} ${crypto.randomUUID().slice(0, 8)}` }], {
    keyType: 'ec',
    algorithm: 'sha256',
    notBeforeDate: new Date(Date.now() - day),
    notAfterDate: new Date(Date.now() + (VALID_DAYS - 1) * day),
    extensions: [
      { name: 'basicConstraints', cA: false },
      { name: 'extKeyUsage', serverAuth: true },
      {
        name: 'subjectAltName',
        altNames: names.map((name) => (isIP(name) ? { type: 7, ip: name } : { type: 2, value: name })),
      },
    ],
  });
  return { cert: `${pems.cert.trim()}\n`, key: pems.private };
}
