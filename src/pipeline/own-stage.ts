import type { Stage } from '../bus/stage.js';
import { REASONS, verdict, withoutRecord, type Result } from '../result/result.js';

const KNOWN_REASONS: readonly unknown[] = Object.values(REASONS).flat();

/** Wraps a stage of the library's user, so that a proxy that it stops does not end as `ok`. */
export function ownStage(name: string, stage: Stage<Result>): Stage<Result> {
  return async (result, context) => {
    const outcome = await stage(withoutRecord(result), context);
    if (outcome.kind !== 'stop') return outcome;

    const { fields } = outcome;
    const reason = fields.reason ?? 'stopped';
    const detail = fields.detail ?? `the stage ${name} stopped it`;
    const stopped = verdict(KNOWN_REASONS.includes(reason) ? reason : 'stopped', detail);
    const status = fields.status === undefined || fields.status === 'ok' ? stopped.status : fields.status;
    return { kind: 'stop', fields: { ...stopped, stage: name, ...fields, status, reason, detail } };
  };
}
