// Our judge, and many proxies in front of it, in a process of their own. The argument is a plan in JSON.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import { selfSigned } from '../../dist/judge/server/certificate.js';
import { startJudge } from '../../dist/judge/server/server.js';

const DELAY_MS = 100;
const { judgeAt, port, live, silent, caFile } = JSON.parse(process.argv[2]);

const certificate = await selfSigned([judgeAt.host]);
writeFileSync(caFile, certificate.cert);
await startJudge({ listen: judgeAt, certificate });

/** An HTTP proxy that does as little as it can, since it shares the cores with what is measured. It reaches only the judge. */
function relay(client) {
  client.once('data', (request) => {
    const method = request.toString('latin1', 0, 4);
    if (method !== 'GET ' && method !== 'CONN') return client.end('HTTP/1.1 400 Bad Request\r\n\r\n');
    client.pause();
    setTimeout(() => {
      const judge = net.connect({ ...judgeAt, localAddress: client.localAddress, noDelay: true });
      if (method === 'CONN') client.write('HTTP/1.1 200 OK\r\n\r\n');
      else judge.write(request.toString('latin1').replace(/http:\/\/[^/]+|^Proxy-.*\r\n/gm, ''));
      judge
        .on('error', () => client.destroy())
        .pipe(client)
        .pipe(judge);
      client.on('close', () => judge.destroy());
    }, DELAY_MS);
  });
}

const serve = (host, handle) => {
  const server = net.createServer({ noDelay: true }, (client) => handle(client.on('error', () => client.destroy())));
  return once(server.listen(port, host), 'listening');
};
await Promise.all([
  ...live.map((host) => serve(host, relay)),
  ...silent.map((host) => serve(host, (client) => client.resume())),
]);
console.log('ready');
