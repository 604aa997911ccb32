import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, vi } from 'vitest';
import { eventsOf } from '../../src/history/events.js';
import { openHistory } from '../../src/history/index.js';
import { storeIntervals } from '../../src/history/intervals.js';
import { Claims } from '../../src/watch/claims.js';
import { finished, MINUTE } from '../history/records.js';
import { webServer } from '../support/fakes.js';

export const HOUR = 60 * MINUTE;

/** Only the date is made up. It starts at midnight, UTC. */
export function useFakeDate() {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2026, 10, 1) }));
  afterEach(() => void vi.useRealTimers());
}

export function listed(port: number, fields = {}) {
  return { scheme: null, host: '203.0.113.7', port, user: null, pass: null, ...fields };
}

/** A history whose source `acme` lists these ports, with a stand-in for the workers. */
export async function watchedHistory(own, data, ports: number[], intervals = { heartbeat: 5 * MINUTE }) {
  const history = await own(openHistory(data));
  history.db.pragma('synchronous = OFF');
  history.rosters.setPaces(new Map([['acme', 'steady']]));
  const sync = (proxies, isWhole = true) => history.rosters.sync('acme', proxies, { isWhole, schedules: true });
  sync(ports.map((port) => listed(port)));

  /** `find` gets a port, and whether the job is a heartbeat. It gives a status, or the fields of a Result. */
  const answer = (envelopes, find) =>
    envelopes.map((envelope) => {
      const found = find(envelope.payload.port, 'heartbeat' in envelope.payload);
      const { status = 'ok', ...fields } = typeof found === 'string' ? { status: found } : found;
      const { payload, route } = finished(envelope.payload.port, status, { ...envelope.payload, ...fields });
      return { ...envelope, route, payload };
    });
  const takeFull = () => new Claims(history.db).takeWanted(['curl'], 1e6);
  const takeHeartbeats = () => new Claims(history.db).takeDue(intervals.heartbeat, ['curl'], 1e6, 'heartbeat');
  return {
    ...{ history, db: history.db, sync, answer, takeFull, takeHeartbeats },
    /** Lets time pass, and then does what is due. Gives the number of heartbeats and of full checks. */
    round(find, afterMs = intervals.heartbeat) {
      vi.setSystemTime(Date.now() + afterMs);
      storeIntervals(history.db, intervals);
      const run = (envelopes) => (history.record(answer(envelopes, find)), envelopes.length);
      const [first, heartbeats] = [run(takeFull()), run(takeHeartbeats())];
      return { heartbeats, full: first + run(takeFull()) };
    },
    events: (...without) => eventsOf(history.db, {}).filter(({ type }) => !['added', ...without].includes(type)),
  };
}

/** Stands for a chat service. Set `answer` to make it refuse. */
export async function receiver() {
  const state = { posts: [], refused: 0, answer: null };
  const server = await webServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    if (state.answer) return (state.refused++, state.answer(response));
    const json = request.headers['content-type'] === 'application/json' ? JSON.parse(text) : undefined;
    state.posts.push({ url: request.url, headers: request.headers, text, json });
    response.end('ok');
  });
  return Object.assign(state, { url: `http://${server.address}/hook/T0K3N`, close: server.close });
}

export function withConfig(folder: string, config: object) {
  writeFileSync(join(folder, 'proxybus.config.json'), JSON.stringify(config));
  return folder;
}
