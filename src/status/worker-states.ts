// What the workers say of themselves through beanstalkd, and what follows from it for each stage.
import * as z from 'zod';
import { HISTORY_TUBE } from '../bus/address.js';
import { jobCount, type QueueAdmin, type TubeInfo } from '../bus/beanstalk/admin.js';
import { showNotice } from '../bus/beanstalk/notices.js';
import type { Endpoint } from '../common/endpoint.js';
import { STAGES } from '../result/result.js';
import { stageOfTube, tubeAt } from '../result/vantages.js';

const TOPIC = 'worker';
const judgeState = z.object({ url: z.string(), up: z.boolean(), cause: z.string().nullable() });
const workerState = z.object({
  version: z.literal(1),
  tube: z.string(),
  /** Workers of earlier releases lack it. */
  who: z.object({ machine: z.string(), pid: z.number(), vantage: z.string().nullable() }).optional(),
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

export type NamedWorker = NonNullable<WorkerState['who']> & { stage: string };

export interface PipelineState {
  tubes: TubeInfo[];
  namedWorkers: NamedWorker[];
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
  const workersOf = (name: string) =>
    workers.filter(({ tube, who }) => tube === name || tubeAt(tube, who?.vantage ?? undefined) === name);

  // A worker that has been blocked since it connected does not watch its tube yet, so the server may know of neither.
  const unlisted = [...new Set(workers.map(({ tube }) => tube))].filter(
    (tube) => WORKED_TUBES.includes(tube) && !listed.some(({ name }) => name === tube),
  );
  const tubes = [...listed, ...(await Promise.all(unlisted.map((name) => admin.tube(name))))]
    // Every worker watches the tube of its vantage, whether or not anyone sends jobs there.
    .filter((tube) => !stageOfTube(tube.name).vantage || tube.puts + jobCount(tube) > 0)
    .map((tube) => ({ ...tube, workers: tube.workers || workersOf(tube.name).length }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const namedWorkers = workers
    .flatMap(({ tube, who }) => (who ? [{ stage: tube, ...who }] : []))
    .sort((a, b) => a.machine.localeCompare(b.machine) || a.stage.localeCompare(b.stage) || a.pid - b.pid);
  return {
    tubes,
    namedWorkers,
    judges: judgesOf(workers),
    waits: tubes.flatMap((tube) => waitOf(tube, workersOf(tube.name)) ?? []),
  };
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
  if (workers > 0 || ready === 0 || !isWorked(tube)) return null;
  return { tube, reason: 'no-worker', message: `no worker is running${howToStartWorker(tube)}` };
}

/** Whether our own workers take jobs from it. */
export function isWorked(tube: string): boolean {
  return WORKED_TUBES.includes(stageOfTube(tube).stage);
}

/** Follows "no worker is running". */
export function howToStartWorker(tube: string): string {
  const { stage, vantage } = stageOfTube(tube);
  if (!isWorked(tube)) return `: start your own on the tube ${tube}`;
  if (!vantage) return `: start one with \`proxybus worker ${stage}\``;
  return ` at the vantage ${vantage}: start one there with \`proxybus worker ${stage} --vantage ${vantage}\`, and --servers if that is another machine`;
}
