export { History, openHistory, type HistoryOptions } from './history.js';
export type { Recordable } from './recorder.js';
export type { SavedRun } from './runs.js';
export { runHistoryWorker, type HistoryWorkerOptions } from './worker.js';
export { evidenceFor } from './outages.js';
