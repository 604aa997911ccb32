// The types of what the library's `check` yields.
import type { Stage } from '../bus/stage.js';
import type { Reason, Result, Status } from '../result/result.js';

export type ExtraStages = Record<string, Stage<Result>>;

export interface OkResult extends Result {
  status: 'ok';
  reason: null;
  latencyMs: number;
  checkedAt: string;
}

export interface FailedResult extends Result {
  status: Exclude<Status, 'ok'>;
  reason: Reason;
  detail: string;
}

/**
 * Testing `status` tells the two kinds apart. An `ok` proxy has passed every extra stage, so it has the fields that they
 * add with `pass`. A failed one has the fields of the stages that it reached.
 */
export type CheckResult<Stages extends ExtraStages = ExtraStages> =
  (OkResult & AddedFields<Stages, 'pass'>) | (FailedResult & Partial<AddedFields<Stages, 'pass' | 'stop'>>);

/** The fields that all the stages add with these kinds of outcome. */
type AddedFields<Stages extends ExtraStages, Kind> = Intersection<
  { [Name in keyof Stages]: Merged<FieldsOf<Awaited<ReturnType<Stages[Name]>>, Kind>> }[keyof Stages]
>;

/** The named fields of such an outcome, apart from those that every Result has. */
type FieldsOf<Outcome, Kind> = Outcome extends { kind: infer Its; fields: infer Fields }
  ? [Its & Kind] extends [never]
    ? never
    : { [Name in keyof Fields as string extends Name ? never : Exclude<Name, keyof Result>]: Fields[Name] }
  : never;

/** One object type for the several that a stage may return. A field that only some of them have may be undefined. */
type Merged<Fields> = { [Name in KeyOfAny<Fields>]: ValueInAny<Fields, Name> };
type KeyOfAny<Fields> = Fields extends unknown ? keyof Fields : never;
type ValueInAny<Fields, Name> = Fields extends unknown ? (Name extends keyof Fields ? Fields[Name] : undefined) : never;

/** `A | B` becomes `A & B`. */
type Intersection<Union> = (Union extends unknown ? (one: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
