// The library. Importing it loads no browser or database code: each loads when a stage first needs it.

export { check, type CheckOptions, type ProxyInput } from './pipeline/library.js';
export type { CheckResult, FailedResult, OkResult } from './pipeline/check-result.js';
export { parseList, type ListWarning, type ParsedList, type Skipped } from './lists/read.js';
export { toPlaywrightProxy, type PlaywrightProxy } from './result/playwright.js';
export { PoolClient, type LeaseOptions, type PoolFilter } from './pool-client/pool-client.js';
export type { Lease, LeasedProxy } from './pool-client/lease.js';
export { PoolError, type PoolClientOptions, type PoolProxy } from './pool-client/panel-api.js';
export { SetupError, UsageError } from './common/errors.js';
export { NoJudgeError } from './judge/judge-pool.js';
export type { Log } from './common/log.js';
export type { Proxy, Scheme } from './proxy/proxy.js';
export type {
  Anonymity,
  BrowserResult,
  Dns,
  ExitNetwork,
  Leak,
  Place,
  Reason,
  Requests,
  Resolver,
  Result,
  Samples,
  StageName,
  Status,
} from './result/result.js';

export { BeanstalkTubes, type BeanstalkOptions } from './bus/beanstalk/beanstalk-tubes.js';
export {
  createEnvelope,
  readEnvelope,
  type Envelope,
  type EnvelopeOptions,
  type Payload,
  type RouteStep,
} from './bus/envelope.js';
export { MemoryTubes } from './bus/memory-tubes.js';
export { later, pass, PermanentError, stop, type Outcome, type Stage, type StageContext } from './bus/stage.js';
export type { Ending } from './bus/step.js';
export { BodyTooBig, type Consumer, type Job, type PutOptions, type Tubes } from './bus/tubes.js';
export { Worker, type WorkerEvents, type WorkerOptions } from './bus/worker.js';
