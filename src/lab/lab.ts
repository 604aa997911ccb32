import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SetupError } from '../common/errors.js';
import { listen, type Listening } from '../common/listen.js';
import { selfSigned } from '../judge-server/certificate.js';
import { startJudge } from '../judge-server/server.js';
import type { Proxy } from '../proxy/proxy.js';
import type { Place } from '../result/result.js';
import { addScript, startHttpProxy, startSocks5Proxy } from './proxies.js';

export interface Lab {
  judges: string[];
  caFile: string;
  proxies: Proxy[];
  close(): Promise<void>;
}

const HOST = '127.0.0.1';
/** Made up: loopback addresses are nowhere. */
const PLACES = new Map<string, Place>([
  ['127.0.1.1', { country: 'NP', city: 'Kathmandu', latitude: 27.7, longitude: 85.3 }],
  ['127.0.1.2', { country: 'DE', city: 'Berlin', latitude: 52.52, longitude: 13.4 }],
  ['127.0.1.3', { country: 'BR', city: 'São Paulo', latitude: -23.55, longitude: -46.63 }],
  ['127.0.1.4', { country: 'JP', city: 'Tokyo', latitude: 35.68, longitude: 139.69 }],
  ['127.0.1.5', { country: 'US', city: 'Chicago', latitude: 41.88, longitude: -87.63 }],
]);

/** A judge and six proxies on loopback: elite, anonymous, transparent, SOCKS5 with a login, tampering and dead. */
export async function startLab(): Promise<Lab> {
  await requireExitAddresses();
  const certificate = await selfSigned([HOST]);
  const folder = await mkdtemp(join(tmpdir(), 'proxybus-lab-'));
  const caFile = join(folder, 'judge.pem');
  await writeFile(caFile, certificate.cert);
  const judge = await startJudge({
    listen: { host: HOST, port: 0 },
    certificate,
    placeOf: (address) => PLACES.get(address),
  });

  const at = (index: number) => ({ judge, exit: `127.0.1.${index}` });
  const login = { user: 'lab', pass: 's3cret' };
  const socks = await startSocks5Proxy(at(4), login);
  const servers: Listening[] = [
    await startHttpProxy(at(1)),
    await startHttpProxy(at(2), { addHeaders: () => ({ via: '1.1 lab' }) }),
    await startHttpProxy(at(3), { addHeaders: ({ socket }) => ({ 'x-forwarded-for': socket.remoteAddress ?? '' }) }),
    socks,
    await startHttpProxy(at(5), { editHtml: addScript }),
  ];
  const dead = await listen(net.createServer(), { host: HOST, port: 0 });
  await dead.close();

  return {
    judges: [judge.url, judge.tlsUrl],
    caFile,
    proxies: [...servers, dead].map((server) => ({
      scheme: null,
      host: HOST,
      port: server.port,
      ...(server === socks ? login : { user: null, pass: null }),
    })),
    async close() {
      await Promise.all([judge, ...servers].map((server) => server.close()));
      await rm(folder, { recursive: true, force: true });
    },
  };
}

/** Linux and Windows answer on all of 127.0.0.0/8. macOS does so only for addresses that are added. */
async function requireExitAddresses(): Promise<void> {
  try {
    for (const host of PLACES.keys()) await (await listen(net.createServer(), { host, port: 0 })).close();
  } catch {
    const remedy = 'for i in 1 2 3 4 5; do sudo ifconfig lo0 alias 127.0.1.$i; done';
    throw new SetupError(
      `the demo's proxies leave from 127.0.1.1 to 127.0.1.5, which this system lacks. On macOS:\n  ${remedy}`,
    );
  }
}
