import { expect, it } from 'vitest';
import { recheckIfOverloaded } from '../../src/stages/overload.js';
import { decide } from '../../src/verdict/decide.js';
import { storedRecord } from '../verdict/stored.js';

it.each([
  ['beside other checks is excused', true, 'unknown'],
  ['with the host to itself stands', false, 'dead'],
])('in a round that is postponed, a refusal %s', (_name, hadCompany, status) => {
  const record = storedRecord('traffic-exhausted');
  expect(recheckIfOverloaded('postpone', { hadCompany }, { record, ms: () => 1000 })).toBe('postpone');
  expect(decide(record).fields.status).toBe(status);
});
