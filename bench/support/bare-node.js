// The floor of the list benchmark: Node makes the connections and requests of a check, and looks at none of the answers.
//
//   node bare-node.js LIST JUDGE
import { readFileSync } from 'node:fs';
import net from 'node:net';
import { sitePath } from '../../dist/judge/protocol.js';
import { SITE } from '../../dist/judge-server/site/site.js';

const [list, judge] = process.argv.slice(2);
const AT_ONCE = 2000;
const TIMEOUT_MS = 2000;
const SILENT_TRIES = 3;
const FILES = Object.values(SITE).map(({ name }) => sitePath('nonce', name));

/** Resolves to how the connection ended. */
function ask({ hostname, port }, paths) {
  return new Promise((resolve) => {
    const socket = net.connect(port, hostname);
    const timer = setTimeout(() => end('silent'), TIMEOUT_MS);
    const end = (how) => (clearTimeout(timer), socket.destroy(), resolve(how));
    let [asked, missing] = [0, 0];
    const next = () => {
      if (asked === paths.length) return end('answered');
      timer.refresh();
      socket.write(`GET ${judge}${paths[asked++]} HTTP/1.1\r\nHost: judge\r\n\r\n`);
    };
    socket.on('connect', next).on('error', () => end('closed'));
    socket.on('data', (bytes) => {
      const head = missing > 0 ? '' : bytes.toString('latin1', 0, bytes.indexOf('\r\n\r\n') + 4);
      missing += head.length + Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0) - bytes.length;
      if (missing === 0) next();
    });
  });
}

const lines = readFileSync(list, 'utf8').trim().split('\n').values();
const work = async () => {
  for (const line of lines) {
    const proxy = new URL(line);
    const first = await ask(proxy, ['']);
    if (first === 'answered' && (await ask(proxy, ['', ...FILES, ''])) === 'answered') console.log(line);
    // A check has these under way beside the first, so they take no time of their own.
    if (first === 'silent') for (let tries = 1; tries < SILENT_TRIES; tries++) await ask(proxy, []);
  }
};
await Promise.all(Array.from({ length: AT_ONCE }, work));
