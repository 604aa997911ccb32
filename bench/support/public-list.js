// A list shaped like a public one, and the network that makes it so. For use inside a fresh network namespace.
import { execFileSync } from 'node:child_process';
import { addressIn, startServers } from './farm.js';

/** What each of 20 lines does. */
const KINDS = [
  ...['drop', 'drop', 'refuse', 'drop', 'live', 'drop', 'drop', 'refuse', 'drop', 'silent'],
  ...['drop', 'refuse', 'drop', 'drop', 'live', 'refuse', 'drop', 'drop', 'refuse', 'drop'],
];
const BLOCKS = { live: 10, silent: 20, refuse: 30, drop: 100 };
const CHECKER = '127.0.0.1';

/** A router that remembers 300 connections for 5 s after their last SYN, and drops the SYNs of any more. */
const ROUTER = `
  set seen { type ipv4_addr . inet_service; size 300; flags dynamic,timeout; timeout 5s; }
  chain remember { update @seen { ip daddr . tcp sport } accept; drop; }
  chain router {
    type filter hook input priority -1;
    ip saddr ${CHECKER} tcp flags & (syn | ack) == syn jump remember
  }`;

export function setUpNetwork({ router }) {
  const rules = `table ip bench {
    chain hosts { type filter hook input priority 0; ip daddr 127.${BLOCKS.drop}.0.0/14 drop; }
    ${router ? ROUTER : ''}
  }\n`;
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  execFileSync('ip', ['link', 'set', 'lo', 'up'], { env });
  // nft reads no socket, which is what Node gives a child as its input.
  execFileSync('sh', ['-c', 'cat | nft -f -'], { env, input: rules });
}

/** Of every 20 lines, 12 drop every packet, 5 refuse, 1 accepts and says nothing, and 2 work after 0.1 to 1.5 s. */
export async function startPublicList(folder, amount) {
  const entries = Array.from({ length: amount }, (_, index) => {
    const kind = KINDS[index % KINDS.length];
    return { kind, host: addressIn(127, BLOCKS[kind], index + 1) };
  });
  const hostsOf = (wanted) => entries.filter(({ kind }) => kind === wanted).map(({ host }) => host);
  // A prime step spreads the delays evenly, in the same order in every run.
  const live = hostsOf('live').map((host, index) => ({ host, delayMs: 100 + ((index * 541) % 1401) }));
  const servers = await startServers(folder, { judgeHost: '127.0.0.2', live, silent: hostsOf('silent') });
  return { ...servers, live, lines: entries.map(({ host }) => `${host}:${servers.port}`) };
}

/** Every line refuses. */
export async function startClosedList(folder, amount) {
  const servers = await startServers(folder, { judgeHost: '127.0.0.2', live: [], silent: [] });
  const line = (_, index) => `${addressIn(127, BLOCKS.refuse, index + 1)}:${servers.port}`;
  return { ...servers, live: [], lines: Array.from({ length: amount }, line) };
}
