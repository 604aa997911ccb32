import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import AdmZip from 'adm-zip';

/** The files under a folder that hold any of these texts. Zip files are unpacked. */
export function filesHolding(folder: string, ...texts: string[]) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const contentOf = (path) =>
    path.endsWith('.zip')
      ? Buffer.concat(new AdmZip(path).getEntries().map((entry) => entry.getData()))
      : readFileSync(path);
  return files
    .filter(({ parentPath, name }) => texts.some((text) => contentOf(join(parentPath, name)).includes(text)))
    .map(({ name }) => name);
}
