// What a worker says of itself and of each job.
import type { Ending } from '../bus/step.js';
import type { Log } from '../common/log.js';
import { maskedUrl } from '../proxy/proxy.js';
import { usableProxy, type Result, type StageName } from '../result/result.js';

export interface WorkerSetUp {
  queue: string;
  vantage: string;
  judges?: string[];
  grid?: string;
  /** As the judges see it. */
  address?: string[];
}

/** What each stage has found about a proxy that passed. */
const FINDINGS: Record<StageName, (result: Result) => (string | null | undefined)[]> = {
  curl: ({ anonymity, exitIp, latencyMs }) => [
    anonymity,
    `exit ${exitIp ?? 'unknown'}`,
    `latency ${latencyMs ?? '?'} ms`,
  ],
  timezone: ({ geo, timezone }) => [geo?.country, geo?.city, timezone ?? 'zone unknown'],
  browser: ({ browser, untested }) => {
    if (!browser) return [untested?.browser];
    const { score, webrtcLeak } = browser;
    return [`score ${score}`, `WebRTC ${webrtcLeak === null ? 'not tested' : webrtcLeak ? 'leaks' : 'does not leak'}`];
  },
};

export function logSetUp(setUp: WorkerSetUp, log: Log): void {
  for (const [name, value] of Object.entries(setUp) as [string, string | string[] | undefined][]) {
    if (value !== undefined)
      log.info({ [name]: value }, `${name.padEnd(9)}${[value].flat().join(', ') || 'not known yet'}`);
  }
}

/** Named fields only: a payload holds the password, and may hold anything else. */
export function logEnding(stage: StageName, { envelope, step }: Ending, result: Result | null, log: Log): void {
  const proxy = result ? maskedUrl(usableProxy(result)) : undefined;
  const { outcome, duration } = step;
  const failed = outcome === 'retry' || outcome === 'error';
  const found =
    result && !failed
      ? [result.status, ...(result.reason ? [result.reason] : FINDINGS[stage](result))]
      : [outcome, step.detail];
  const facts = {
    id: envelope.id,
    group: envelope.groupid,
    proxy,
    outcome,
    status: result?.status,
    reason: result?.reason,
    next: envelope.task,
    duration,
  };
  log[failed ? 'warn' : 'info'](
    facts,
    `${proxy ?? 'job'}  ${found.filter(Boolean).join(' ')}  → ${envelope.task}  ${Math.round(duration * 1000)} ms`,
  );
}
