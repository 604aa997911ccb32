import { expect, it } from 'vitest';
import { readEnvelope } from '../../src/index.js';
import { scrubberOf } from '../../src/panel/mask.js';
import { proxyIn } from '../../src/result/payload.js';

it('dials and masks a password that another client wrote as a long number', () => {
  const proxy = '{"host":"192.0.2.1","port":80,"user":"ann","pass":12345678901234567891}';
  const { payload } = readEnvelope(`{"_type":"ESBtaskQueue","task":"check:curl","payload":${proxy}}`);
  expect(proxyIn(payload).pass).toBe('12345678901234567891');
  expect(scrubberOf(payload)('it said 12345678901234567891')).toBe('it said ***');
});
