import { isRecord } from '../../common/json.js';
import { clip, printable } from '../../common/text.js';
import { GridClient } from './webdriver-client.js';
import type { Slot } from './tiles.js';

/** The capability that says which process of ours opened a session. */
export const OWNER = 'se:proxybusOwner';

/** A session's title is this and the masked proxy, for as long as it checks one. */
export const CHECKING = 'checking ';

const TITLE_WAIT_MS = 2500;

export interface GridSession {
  id: string;
  node: string;
  /** ISO 8601. */
  startedAt: string;
  /** Whether proxybus opened it, from whichever machine. */
  ours: boolean;
  owner: string | null;
  /** The proxy that it is checking, without its password. Null if it is idle, not ours or slow to say. */
  proxy: string | null;
}

export interface GridStatus {
  sessions: GridSession[];
  /** How many sessions the nodes that are up can run at once, and how many they do. */
  slots: { total: number; used: number };
  /** The names of the browsers that they offer. */
  browsers: string[];
}

/** Rejects if no Selenium 4 grid answers at the URL. */
export async function listGridSessions(gridUrl: string, token?: string): Promise<GridStatus> {
  const client = new GridClient(gridUrl, token);
  const status = await readStatus(client);
  const named = status.sessions.map(async (session) => ({ ...session, proxy: await proxyIn(session, client) }));
  return { ...status, sessions: await Promise.all(named) };
}

/** For health checks. It sends the sessions no command, since any command keeps an abandoned one from timing out. */
export async function countGridSlots(gridUrl: string): Promise<GridStatus['slots']> {
  return (await readStatus(new GridClient(gridUrl))).slots;
}

/** What the grid itself knows, which leaves each session's `proxy` null. */
export async function readStatus(client: GridClient): Promise<GridStatus> {
  const nodes = await readNodes(client);
  const total = nodes.reduce((sum, node) => sum + Math.min(Number(node.maxSessions), records(node.slots).length), 0);
  const taken = nodes.flatMap((node) =>
    records(records(node.slots).map((slot) => slot.session)).map((session) => sessionOf(session, String(node.uri))),
  );
  const offers = records(nodes.flatMap((node) => records(node.slots).map((slot) => slot.stereotype)));
  const browsers = [...new Set(offers.map(({ browserName }) => String(browserName).toLowerCase()))];
  // A slot that is being filled shows a session with the id `reserved`.
  return { sessions: taken.filter(({ id }) => id !== 'reserved'), slots: { total, used: taken.length }, browsers };
}

/** A session that the grid does not list yet gets the whole screen. */
export async function readSlot(client: GridClient, sessionId: string): Promise<Slot> {
  for (const node of await readNodes(client)) {
    const slots = records(node.slots).sort((a, b) => JSON.stringify(a.id).localeCompare(JSON.stringify(b.id)));
    const index = slots.findIndex(({ session }) => isRecord(session) && session.sessionId === sessionId);
    if (index >= 0) return { index, count: slots.length };
  }
  return { index: 0, count: 1 };
}

async function readNodes(client: GridClient): Promise<Record<string, unknown>[]> {
  const status = await client.call('GET', '/status');
  if (!isRecord(status) || !Array.isArray(status.nodes)) throw new Error('its /status lists no nodes');
  return records(status.nodes).filter((node) => node.availability !== 'DOWN');
}

async function proxyIn({ id, ours }: GridSession, client: GridClient): Promise<string | null> {
  if (!ours) return null;
  const path = `/session/${encodeURIComponent(id)}/title`;
  const title = await client.call('GET', path, undefined, AbortSignal.timeout(TITLE_WAIT_MS)).catch(() => null);
  if (typeof title !== 'string' || !title.startsWith(CHECKING)) return null;
  return clip(printable(title.slice(CHECKING.length)), 500);
}

function sessionOf({ sessionId, start, capabilities }: Record<string, unknown>, node: string): GridSession {
  const owner = isRecord(capabilities) && typeof capabilities[OWNER] === 'string' ? capabilities[OWNER] : null;
  return { id: String(sessionId), node, startedAt: String(start), ours: owner !== null, owner, proxy: null };
}

function records(list: unknown): Record<string, unknown>[] {
  return Array.isArray(list) ? list.filter(isRecord) : [];
}
