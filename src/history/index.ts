export { History, openHistory, type HistoryOptions } from './history.js';
export type { Recordable } from './store-checks.js';
export type { SavedRun } from './saved-runs.js';
export { runHistoryWorker, type HistoryWorkerOptions } from './history-worker.js';
export { evidenceFor } from './outages.js';
