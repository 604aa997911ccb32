import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { selfSigned } from '../../src/judge-server/certificate.js';
import { startJudge } from '../../src/judge-server/server.js';

export const KATHMANDU = { country: 'NP', city: 'Kathmandu', latitude: 27.7, longitude: 85.3 };
export const KOLKATA = { country: 'IN', city: 'Kolkata', latitude: 22.57, longitude: 88.36 };
export const TOKYO = { country: 'JP', city: 'Tokyo', latitude: 35.68, longitude: 139.69 };

/**
 * Our real judge. `places` maps exit addresses to places, and `requests` records who asked for what. Other options go
 * to `startJudge`.
 */
export async function testJudge({ places = {}, host = '127.0.0.1', port = 0, ...options } = {}) {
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
    ...options,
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

/** One GET on a connection of its own, unless `agent` says otherwise. With `via`, it goes through that HTTP proxy. */
export function get(url: string, { via = undefined, ...options } = {}) {
  const route = via && {
    hostname: via.host,
    port: via.port,
    path: url,
    headers: { host: new URL(url).host, ...options.headers },
  };
  return new Promise((resolve, reject) => {
    const client = url.startsWith('https:') ? https : http;
    const request = client.get(url, { agent: false, ...options, ...route }, (response) => {
      const { statusCode: status, headers } = response;
      response.toArray().then((chunks) => resolve({ status, headers, body: Buffer.concat(chunks) }), reject);
    });
    request.on('error', reject);
  });
}

/** How the judge at `url` saw a request. */
export async function replyOf(url: string, options = {}) {
  return JSON.parse((await get(url, options)).body);
}
