import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

/** The running processes whose command line holds `text`. */
export function processesWith(text: string) {
  return processes().filter(({ command }) => command.includes(text));
}

/** All that a process has started, and that those have started in turn. */
export function descendantsOf(root: number) {
  const all = processes();
  const below = (parent) => all.filter((one) => one.parent === parent).flatMap((one) => [one, ...below(one.pid)]);
  return below(root);
}

export function stillRunning(earlier) {
  const now = processes();
  return earlier.filter(({ pid, born }) => now.some((one) => one.pid === pid && one.born === born));
}

/** The addresses, without their ports, at which these processes take TCP connections. */
export function listeningAddresses(owners) {
  return execFileSync('ss', ['-Hltnp'], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => owners.some(({ pid }) => line.includes(`pid=${pid},`)))
    .map((line) => line.split(/\s+/)[3].replace(/^\[::ffff:(.*)\]:\d+$|:\d+$/, '$1'));
}

function processes() {
  return readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid))
    .flatMap((pid) => {
      try {
        const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
        const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
        const command = readFileSync(`/proc/${pid}/cmdline`, 'latin1').replaceAll('\0', ' ');
        return fields[0] === 'Z' ? [] : [{ pid: Number(pid), parent: Number(fields[1]), born: fields[19], command }];
      } catch {
        return [];
      }
    });
}
