import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A folder that can run out of room. Only root may mount a small disk; for another user it is made read-only. */
export function smallDisk(megabytes: number) {
  const path = mkdtempSync(join(tmpdir(), 'proxybus-disk-'));
  const filler = join(path, 'filler');
  const isRoot = process.getuid() === 0;
  const chmodFolders = (mode) => execFileSync('find', [path, '-type', 'd', '-exec', 'chmod', mode, '{}', '+']);
  if (isRoot) execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${megabytes}m`, 'tmpfs', path]);

  const disk = {
    path,
    /** What a failed write is blamed on. */
    cause: isRoot ? 'the disk is full' : 'permission denied',
    fill() {
      if (!isRoot) return chmodFolders('u-w');
      try {
        writeFileSync(filler, Buffer.alloc(megabytes * 2 ** 20 + 1));
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error;
      }
    },
    free: () => (isRoot ? rmSync(filler, { force: true }) : chmodFolders('u+w')),
    close() {
      if (isRoot) execFileSync('umount', ['--lazy', path]);
      else disk.free();
      rmSync(path, { recursive: true, force: true });
    },
  };
  return disk;
}
