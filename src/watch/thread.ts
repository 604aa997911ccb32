// The thread in which the watch runs. It stops at any message.
import { parentPort, workerData } from 'node:worker_threads';
import type { Log } from '../common/log.js';
import { openHistory } from '../history/history.js';
import { watch, type WatchSettings } from './watch.js';

const settings = workerData as WatchSettings;
const stop = new AbortController();
parentPort?.once('message', () => stop.abort());

const line = (level: keyof Log) => (facts: object, message: string) => parentPort?.postMessage([level, facts, message]);
const history = openHistory(settings.data);
await watch(settings, history, { info: line('info'), warn: line('warn'), error: line('error') }, stop.signal);
history.close();
process.exit();
