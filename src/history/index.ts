export { History, openHistory, type HistoryOptions } from './history.js';
export type { Recordable } from './recorder.js';
export { runRechecks, type RecheckOptions } from './rechecks.js';
export type { SavedRun } from './runs.js';
export { runHistoryWorker, type HistoryWorkerOptions } from './worker.js';
