import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { must, root, tool } from './setup.js';

must(tool('tsc'));
must(tool('vite', 'build', 'src/panel/web', '--logLevel', 'warn'));
writeFileSync(join(root, 'dist', '.built'), '');
