import { beforeAll } from 'vitest';
import { GridDriver } from '../../src/browser/grid/driver.js';
import { silentLog } from '../../src/common/log.js';
import { testGrid } from '../support/grid.js';
import { useScope } from '../support/scope.js';
import { driverContract } from './contract.js';

const scope = useScope('all');
let grid;
beforeAll(async () => {
  grid = await scope.own(testGrid({ sessions: 3 }));
});

driverContract((options, tuning) => {
  return new GridDriver({ grid: grid.url, dataDir: scope.folder(), browsers: 3, log: silentLog, ...options }, tuning);
});
