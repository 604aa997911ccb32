import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decide } from '../../src/verdict/decide.js';
import { STORED } from './stored.js';

const RECORDS = STORED.flatMap(({ record }) => [record, record.browser ?? []].flat());
const JUDGES = ['http://a.test/', 'http://b.test/', 'https://c.test/'];
const ms = fc.nat(20_000);
const span = fc.tuple(ms, ms).map(([startMs, tookMs]) => ({ startMs, endMs: startMs + tookMs }));

/** A request of any stored check, moved to another time and judge. */
const observation = fc
  .record({ seen: fc.constantFrom(...RECORDS.flatMap(({ observations }) => observations)), ms, first: fc.boolean() })
  .map(({ seen, ms, first }) => ({
    ...seen,
    judge: JUDGES[seen.route === 'tls' ? 2 : Number(first)],
    startMs: ms,
    endMs: ms + seen.endMs - seen.startMs,
  }));
const facts = fc.record({ ours: fc.boolean(), fronted: fc.boolean() });

/** Requests of different proxies, mixed, beside controls that all worked. */
const mixedRecord = fc
  .tuple(fc.array(observation, { minLength: 1, maxLength: 8 }), fc.tuple(facts, facts, facts))
  .map(([observations, kinds]) => {
    const model = RECORDS.find(({ judges }) => Object.keys(judges).length > 0);
    const [usual] = Object.values(model.judges);
    const controls = observations.map(({ judge, asked, endMs }) => ({
      of: 'judge',
      judge,
      asked,
      startMs: endMs,
      endMs,
    }));
    return {
      ...model,
      observations: observations.sort((a, b) => a.endMs - b.endMs),
      controls: [...controls, { of: 'our-side', startMs: 0, endMs: 1e6 }].map((one) => ({ ...one, cause: null })),
      judges: Object.fromEntries(JUDGES.map((name, at) => [name, { ...usual, ...kinds[at] }])),
    };
  });

const recordAndFailedControls = fc.oneof(fc.constantFrom(...RECORDS), mixedRecord, mixedRecord).chain((record) => {
  const failed = fc.record({
    of: fc.constantFrom('judge', 'our-side', 'host'),
    judge: fc.constantFrom(...record.observations.map(({ judge }) => judge)),
    span,
  });
  const controls = failed.map(({ span, ...control }) => ({ ...control, ...span, cause: 'it failed' }));
  return fc.tuple(fc.constant(record), fc.array(controls, { minLength: 1, maxLength: 3 }));
});

it('adding a failed control never turns a result into dead or unsafe', () => {
  const changes = new Set();
  const property = fc.property(recordAndFailedControls, ([record, failed]) => {
    let before = decide(record).fields.status;
    for (let added = 1; added <= failed.length; added++) {
      const after = decide({ ...record, controls: [...record.controls, ...failed.slice(0, added)] }).fields.status;
      if (after === 'dead' || after === 'unsafe') expect(before).toBe(after);
      changes.add(`${before} to ${after}`);
      before = after;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  // Otherwise the controls never mattered, and the property would prove nothing.
  expect([...changes]).toEqual(expect.arrayContaining(['dead to unknown', 'unsafe to unknown', 'ok to ok']));
});
