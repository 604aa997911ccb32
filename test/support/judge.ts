import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { selfSigned } from '../../src/judge/server/certificate.js';
import { startJudge } from '../../src/judge/server/server.js';

export const KATHMANDU = { country: 'NP', city: 'Kathmandu', latitude: 27.7, longitude: 85.3 };
export const KOLKATA = { country: 'IN', city: 'Kolkata', latitude: 22.57, longitude: 88.36 };
export const TOKYO = { country: 'JP', city: 'Tokyo', latitude: 35.68, longitude: 139.69 };

/** Our real judge. `places` maps exit addresses to places, and `requests` records who asked for what. */
export async function testJudge({ places = {}, host = '127.0.0.1', port = 0 } = {}) {
  const certificate = await selfSigned([host, 'localhost']);
  const folder = mkdtempSync(join(tmpdir(), 'proxybus-judge-'));
  const caFile = join(folder, 'ca.pem');
  writeFileSync(caFile, certificate.cert);
  const requests = [];
  const judge = await startJudge({
    listen: { host, port },
    certificate,
    placeOf: (address) => places[address],
    onRequest: (request) => requests.push(request),
  });
  return {
    ...judge,
    certificate,
    caFile,
    requests,
    /** The flags that name it as both the plain and the TLS judge. */
    flags: ['--judge', judge.url, '--judge', judge.tlsUrl, '--ca', caFile],
    stop: () => judge.close(),
    async close() {
      await judge.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
