import { createHash } from 'node:crypto';
import { readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from '../common/errors.js';

/** An id for this machine and process. Profiles and grid sessions carry it, so that others can clean up after a crash. */
export function thisProcess(): string {
  return `${thisMachine()}.${process.pid}`;
}

/** True only if the process ran on this machine and has ended. */
export function isGone(owner: string): boolean {
  const [machine, pid] = owner.split('.');
  if (machine !== thisMachine() || !/^[1-9]\d*$/.test(pid ?? '')) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Containers may share a host name while each counts its own process ids. */
function thisMachine(): string {
  return createHash('sha256').update(`${hostname()} ${pidNamespace()}`).digest('hex').slice(0, 8);
}

function pidNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return '';
  }
}
