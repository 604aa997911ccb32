// Machines on one network, each a network namespace with a host name of its own. None has a route to anywhere else.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { BIN, runCli, startCli } from './cli.js';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
const HOLD = ['sh', '-c', 'echo ready; exec cat'];

/** `addresses` has a list for each host name. The first host holds the bridge. */
export async function hostsOnOneNetwork(own, addresses: Record<string, string[]>) {
  const hosts = {};
  let first;
  for (const [name, own4] of Object.entries(addresses)) {
    const unshare = first ? [...first.prefix, 'unshare'] : ['unshare', '--map-root-user'];
    const holder = await own(startProgram([...unshare, '--net', '--uts', ...HOLD]));
    await once(holder.child.stdout, 'data');
    const host = (hosts[name] = hostOf(holder.child.pid, own));
    if (first) await first.sh(`ip link add ${name} master lan up type veth peer name lan netns ${holder.child.pid}`);
    else await host.sh('ip link add lan type bridge');
    first ??= host;
    const steps = own4.map((address) => `ip address add ${address}/24 dev lan`);
    await host.sh([...steps, 'ip link set lo up', 'ip link set lan up', `hostname ${name}`].join(' && '));
  }
  return hosts;
}

function hostOf(pid: number, own) {
  const prefix = ['nsenter', '--target', String(pid), '--user', '--net', '--uts', '--preserve-credentials'];
  const command = [...prefix, process.execPath, BIN];
  const run = async (...words) =>
    (await promisify(execFile)(prefix[0], [...prefix.slice(1), ...words], { env })).stdout;
  return {
    prefix,
    run,
    sh: (script: string) => run('sh', '-c', script),
    start: (...words) => own(startProgram([...prefix, ...words])),
    cli: (args: string[], options = {}) => runCli(args, { ...options, command }),
    startCli: (args: string[], options = {}) => own(startCli(args, { ...options, command })),
  };
}

function startProgram([program, ...args]: string[]) {
  const child = spawn(program, args, { env, stdio: ['pipe', 'pipe', 'ignore'] });
  const ended = once(child, 'exit');
  return { child, close: () => (child.kill('SIGKILL'), ended) };
}
