import { silentLog } from '../../src/common/log.js';
import { LocalDriver } from '../../src/browser/local/driver.js';
import { driverContract } from './contract.js';

driverContract((options, tuning) => new LocalDriver({ dataDir: '', browsers: 4, log: silentLog, ...options }, tuning));
