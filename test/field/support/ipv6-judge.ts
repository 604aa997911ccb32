import { webServer } from '../../support/fakes.js';

/** An httpbin that sees every caller at an IPv6 address of its own. Loopback has only one, so they are made up. */
export async function judgeOverIpv6() {
  const server = await webServer((request, response) => {
    const url = new URL(request.url, 'http://judge');
    const origin = `2001:db8::${request.socket.remoteAddress.replaceAll('.', ':')}`;
    const reply = { args: Object.fromEntries(url.searchParams), headers: request.headers, origin };
    response.setHeader('content-type', 'application/json').end(JSON.stringify(reply));
  });
  return { ...server, url: `http://${server.address}/get` };
}
