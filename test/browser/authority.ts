import { generate } from 'selfsigned';

const KEY = { keyType: 'ec', algorithm: 'sha256', notBeforeDate: new Date(Date.now() - 86_400_000) };

/** A private certificate authority, as a company has. */
export async function testAuthority() {
  const root = await generate([{ name: 'commonName', value: 'test authority' }], {
    ...KEY,
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'keyUsage', keyCertSign: true },
    ],
  });
  return {
    cert: `${root.cert}\n`,
    async issue(name: string) {
      const leaf = await generate([{ name: 'commonName', value: name }], {
        ...KEY,
        ca: { key: root.private, cert: root.cert },
        extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: name }] }],
      });
      return { cert: leaf.cert, key: leaf.private };
    },
  };
}
