// What the workers say of themselves through beanstalkd, and what follows from it for each stage.
import * as z from 'zod';
import { HISTORY_TUBE } from '../bus/address.js';
import type { QueueAdmin, TubeInfo } from '../bus/beanstalk/admin.js';
import { showNotice } from '../bus/beanstalk/notices.js';
import type { Endpoint } from '../common/endpoint.js';
import { STAGES } from '../result/result.js';

const TOPIC = 'worker';
const judgeState = z.object({ url: z.string(), up: z.boolean(), cause: z.string().nullable() });
const workerState = z.object({
  version: z.literal(1),
  tube: z.string(),
  judges: z.array(judgeState),
  /** Why the worker takes no jobs. */
  blocked: z.object({ reason: z.enum(['judges', 'disk', 'history']), message: z.string() }).nullable(),
});

export type JudgeState = z.infer<typeof judgeState>;
export type WorkerState = Omit<z.infer<typeof workerState>, 'version'>;

/** Why a stage does no work. */
export interface Wait {
  tube: string;
  reason: 'judges' | 'disk' | 'history' | 'paused' | 'no-worker';
  /** The cause, and the remedy where there is one. */
  message: string;
}

export interface PipelineState {
  tubes: TubeInfo[];
  /** Empty while no worker that uses judges is running. */
  judges: JudgeState[];
  waits: Wait[];
}

/** The tubes that our own workers take jobs from. */
const WORKED_TUBES: readonly string[] = [...STAGES, HISTORY_TUBE];

/** It puts no job, and is cheap enough to ask for each second. */
export async function pipelineState(admin: QueueAdmin): Promise<PipelineState> {
  const [listed, notices] = await Promise.all([admin.tubes(), admin.notices(TOPIC)]);
  const workers = notices.flatMap(({ content, senders }) => {
    const state = workerState.safeParse(content).data;
    return state ? Array.from({ length: senders }, () => state) : [];
  });
  const workersOf = (name: string) => workers.filter(({ tube }) => tube === name);

  // A worker that has been blocked since it connected does not watch its tube yet, so the server may know of neither.
  const unlisted = [...new Set(workers.map(({ tube }) => tube))].filter(
    (tube) => WORKED_TUBES.includes(tube) && !listed.some(({ name }) => name === tube),
  );
  const tubes = [...listed, ...(await Promise.all(unlisted.map((name) => admin.tube(name))))]
    .map((tube) => ({ ...tube, workers: tube.workers || workersOf(tube.name).length }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  return { tubes, judges: judgesOf(workers), waits: tubes.flatMap((tube) => waitOf(tube, workersOf(tube.name)) ?? []) };
}

/** Shows a worker's state to `pipelineState`, until the signal aborts. */
export function showWorkerState(queue: Endpoint, read: () => WorkerState, signal: AbortSignal): Promise<void> {
  return showNotice(queue, TOPIC, () => ({ version: 1, ...read() }), signal);
}

/** A judge is down once every worker of some stage finds it so. Another stage's "up" may be some seconds old. */
function judgesOf(workers: readonly WorkerState[]): JudgeState[] {
  const views = workers.flatMap(({ tube, judges }) => judges.map((judge) => ({ tube, judge })));
  const judges = new Map<string, JudgeState>();
  for (const { tube, judge } of views) {
    const isUpInStage = views.some((other) => other.tube === tube && other.judge.url === judge.url && other.judge.up);
    if (!isUpInStage || (judge.up && !judges.has(judge.url))) judges.set(judge.url, judge);
  }
  return [...judges.values()];
}

function waitOf({ name: tube, ready, paused, workers }: TubeInfo, states: readonly WorkerState[]): Wait | null {
  if (paused) return { tube, reason: 'paused', message: `it is paused: go on with \`proxybus resume ${tube}\`` };
  const blocked = states.flatMap((state) => state.blocked ?? []);
  if (blocked[0] && blocked.length >= Math.max(workers, states.length)) return { tube, ...blocked[0] };
  if (workers > 0 || ready === 0 || !WORKED_TUBES.includes(tube)) return null;
  return { tube, reason: 'no-worker', message: `no worker is running: start one with \`proxybus worker ${tube}\`` };
}
