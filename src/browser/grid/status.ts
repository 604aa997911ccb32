import { isRecord } from '../../common/json.js';
import { GridClient } from './client.js';

/** The capability that says which process of ours opened a session. */
export const OWNER = 'se:proxybusOwner';

export interface GridSession {
  id: string;
  node: string;
  /** ISO 8601. */
  startedAt: string;
  /** Whether proxybus opened it, from whichever machine. */
  ours: boolean;
  owner: string | null;
}

export interface GridStatus {
  sessions: GridSession[];
  /** How many sessions the nodes that are up can run at once, and how many they do. */
  slots: { total: number; used: number };
  /** The names of the browsers that they offer. */
  browsers: string[];
}

/** Rejects if no Selenium 4 grid answers at the URL. */
export function listGridSessions(gridUrl: string): Promise<GridStatus> {
  return readStatus(new GridClient(gridUrl));
}

export async function readStatus(client: GridClient): Promise<GridStatus> {
  const status = await client.call('GET', '/status');
  if (!isRecord(status) || !Array.isArray(status.nodes)) throw new Error('its /status lists no nodes');
  const nodes = records(status.nodes).filter((node) => node.availability !== 'DOWN');
  const total = nodes.reduce((sum, node) => sum + Math.min(Number(node.maxSessions), records(node.slots).length), 0);
  const taken = nodes.flatMap((node) =>
    records(records(node.slots).map((slot) => slot.session)).map((session) => sessionOf(session, String(node.uri))),
  );
  const offers = records(nodes.flatMap((node) => records(node.slots).map((slot) => slot.stereotype)));
  const browsers = [...new Set(offers.map(({ browserName }) => String(browserName).toLowerCase()))];
  // A slot that is being filled shows a stand-in for its session.
  return { sessions: taken.filter(({ id }) => id !== 'reserved'), slots: { total, used: taken.length }, browsers };
}

function sessionOf({ sessionId, start, capabilities }: Record<string, unknown>, node: string): GridSession {
  const owner = isRecord(capabilities) && typeof capabilities[OWNER] === 'string' ? capabilities[OWNER] : null;
  return { id: String(sessionId), node, startedAt: String(start), ours: owner !== null, owner };
}

function records(list: unknown): Record<string, unknown>[] {
  return Array.isArray(list) ? list.filter(isRecord) : [];
}
