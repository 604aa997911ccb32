import { fileURLToPath } from 'node:url';

/** Where a file of our package is. This module lies two folders deep in the source, the build and the bundle alike. */
export function packageFile(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}
