import { listGridSessions } from '../browser/index.js';
import { within } from '../common/async.js';
import { messageOf } from '../common/errors.js';
import type { Settings } from '../settings/schema.js';
import type * as shapes from './shapes.js';

const ANSWER_MS = 4000;

/** Never rejects. The URL is given without its login. */
export async function gridState({ grid, token }: Pick<Settings, 'grid' | 'token'>): Promise<shapes.BrowsersState> {
  const none = { sessions: [], slots: { total: 0, used: 0 } };
  if (!grid) return { url: null, problem: null, ...none };
  const { origin, pathname } = new URL(grid);
  const url = origin + pathname.replace(/\/$/, '');
  const status = await within(ANSWER_MS, listGridSessions(grid, token).catch(messageOf), 'no answer');
  if (typeof status === 'string') return { url, problem: `no Selenium grid at ${url}: ${status}`, ...none };
  return { url, problem: null, ...status };
}
