import { selfSigned } from '../../dist/judge-server/certificate.js';
import { startJudge } from '../../dist/judge-server/server.js';
import { KEEPS_LOGINS, microsocks, tinyproxy } from './test-parts.js';

const PLACES = {
  '127.0.1.1': { latitude: 27.7, longitude: 85.3, timezone: 'Asia/Kathmandu' },
  '127.0.1.2': { latitude: 22.57, longitude: 88.36, timezone: 'Asia/Kolkata' },
};

/** Our judge, a tinyproxy and a microsocks. `proxyAt(n)` gives distinct proxies that take turns between the two. */
export async function startBrowserLab(own) {
  const requests = [];
  const certificate = await selfSigned(['127.0.0.1']);
  const judge = await own(
    startJudge({
      listen: { host: '127.0.0.1', port: 0 },
      certificate,
      placeOf: (address) => PLACES[address],
      onRequest: (request) => requests.push(request),
    }),
  );
  const servers = [
    { scheme: 'http', exit: '127.0.1.1', ...(await own(tinyproxy({ exit: '127.0.1.1', config: KEEPS_LOGINS }))) },
    { scheme: 'socks5', exit: '127.0.1.2', ...(await own(microsocks({ exit: '127.0.1.2' }))) },
  ];
  const proxyAt = (index) => {
    const { scheme, host, port, exit } = servers[index % 2];
    return { proxy: { scheme, host, port, user: `user${index}`, pass: 'pass' }, exit, timezone: PLACES[exit].timezone };
  };
  return { judge, ca: certificate.cert, requests, proxyAt };
}
