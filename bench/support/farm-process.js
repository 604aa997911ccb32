// Our judge, and many proxies in front of it, in a process of their own. The argument names a plan in JSON.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { selfSigned } from '../../dist/judge-server/certificate.js';
import { startJudge } from '../../dist/judge-server/server.js';

const { judgeAt, port, live, silent, caFile } = JSON.parse(readFileSync(process.argv[2], 'utf8'));

const certificate = await selfSigned([judgeAt.host]);
writeFileSync(caFile, certificate.cert);
await startJudge({ listen: judgeAt, certificate });

/**
 * An HTTP proxy that does as little as it can, since it shares the cores with what is measured. It reaches only the
 * judge, keeps connections alive, and holds each GET and each CONNECT back for `delayMs`.
 */
function relay(client, delayMs) {
  let judge;
  const connect = () => {
    judge?.unpipe(client).destroy();
    judge = net.connect({ ...judgeAt, localAddress: client.localAddress, noDelay: true });
    judge.on('error', () => client.destroy()).pipe(client);
  };
  const forward = (request) => {
    if (client.destroyed) return;
    if (!judge) connect();
    judge.write(request.replace(/(?<=^GET )http:\/\/[^/]+|^Proxy-.*\r\n/gim, ''), 'latin1');
  };
  const tunnel = () => {
    if (client.destroyed) return;
    connect();
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(judge);
  };
  const onRequest = (bytes) => {
    const request = bytes.toString('latin1');
    if (request.startsWith('GET ')) return setTimeout(forward, delayMs, request);
    client.off('data', onRequest);
    if (!request.startsWith('CONNECT ')) return client.end('HTTP/1.1 400 Bad Request\r\n\r\n');
    client.pause();
    setTimeout(tunnel, delayMs);
  };
  client.on('data', onRequest).on('close', () => judge?.destroy());
}

// On this signal it prints how many bytes its closed connections have carried.
let bytes = 0;
process.on('SIGUSR2', () => console.log(bytes));

const serve = (host, handle) => {
  const server = net.createServer({ noDelay: true }, (client) => {
    client.on('close', () => (bytes += client.bytesRead + client.bytesWritten));
    handle(client.on('error', () => client.destroy()));
  });
  return once(server.listen(port, host), 'listening');
};
await Promise.all([
  ...live.map(({ host, delayMs }) => serve(host, (client) => relay(client, delayMs))),
  ...silent.map((host) => serve(host, (client) => client.resume())),
]);
console.log('ready');
