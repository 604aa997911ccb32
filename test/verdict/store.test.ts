import { expect, it } from 'vitest';
import { decide } from '../../src/verdict/decide.js';
import { storedRecord } from '../../src/verdict/store.js';
import { readRecord } from '../../src/verdict/stored-record.js';
import { timelineOf } from '../../src/verdict/timeline.js';
import { storedRecord as fixture } from './stored.js';

/** As it comes back from a queue. */
function stored(record) {
  const text = JSON.stringify(storedRecord(record, decide(record), decide));
  return { record: readRecord(JSON.parse(text)), bytes: Buffer.byteLength(text) };
}

function withSamples(amount, endOf) {
  const record = fixture('squid-digest');
  const reply = record.observations.find(({ asked, route }) => asked === 'reply' && route === 'forward');
  const measurements = Array.from({ length: amount }, (_, at) => {
    const [startMs, endMs] = [10_000 + 2000 * at, 11_200 + 2000 * at + (at % 97)];
    return { ...reply, asked: 'sample', startMs, endMs, end: endOf(at, reply.end) };
  });
  const controls = measurements
    .filter(({ end }) => end.match === 'error' || end.differences)
    .map(({ judge, asked, endMs }) => ({ of: 'judge', judge, asked, startMs: endMs, endMs, cause: null }));
  return { ...record, wanted: { samples: amount }, measurements, controls: [...record.controls, ...controls] };
}

it.each([13, 24])(
  'a record whose replies have %i added headers keeps its verdict, whichever gives us away',
  (amount) => {
    for (let telling = 0; telling < amount; telling++) {
      const live = fixture('dante-socks4-and-5');
      const value = (at) => `${'words '.repeat(30)}${at === telling ? live.ownAddresses[0] : ''}`;
      for (const { end } of live.observations.filter(({ end }) => end.added))
        end.added = Object.fromEntries(Array.from({ length: amount }, (_, at) => [`x-note-${at}`, value(at)]));
      const { record, bytes } = stored(live);
      expect(decide(record)).toEqual(decide(live));
      expect([decide(record).fields.anonymity, bytes < 12_500, record.omitted]).toEqual([
        'transparent',
        true,
        undefined,
      ]);
    }
  },
);

it('a thousand samples with an IPv6 exit each, of which some fail, are all kept and fit an envelope', () => {
  const exitAt = (at) => `2001:db8:aaaa:bbbb:cccc:dddd:${(0x1000 + at).toString(16)}:ffff`;
  const live = withSamples(1000, (at, end) =>
    at % 10 === 0
      ? { kind: 'response', status: 502, match: 'error', words: `request ${at}` }
      : { ...end, exit: exitAt(at) },
  );
  const { record, bytes } = stored(live);
  const { fields } = decide(record);
  expect(decide(record)).toEqual(decide(live));
  expect(fields.samples).toMatchObject({ tried: 1000, succeeded: 900, exits: 900 });
  expect(timelineOf(record).rows.filter(({ what }) => what.includes('sample from'))).toHaveLength(1000);
  // beanstalkd takes 65,535 bytes, and Chrome's record needs up to 12,000 of them.
  expect(bytes + JSON.stringify(fields).length).toBeLessThan(50_000);
});

it('keeps a sample whole where a rule needs it', () => {
  const cookie = [{ kind: 'header', name: 'set-cookie', now: 'track=1' }];
  const { record } = stored(withSamples(50, (at, end) => (at === 49 ? { ...end, differences: cookie } : end)));
  expect([decide(record).fields.status, record.measurements.length]).toEqual(['unsafe', 1]);
  expect(timelineOf(record).tamperRule).toBe('added-cookie');
});
