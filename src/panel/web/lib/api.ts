import { useCallback, useEffect, useMemo, useState } from 'preact/hooks';
import { messageOf } from '../../../common/errors.js';

/** Fired on the window when the session may have ended. */
export const SESSION_DOUBT = 'session-doubt';

/** The panel refused a request. `answer` is the body of its response. */
export class Refused extends Error {
  constructor(
    message: string,
    readonly answer: object | null,
  ) {
    super(message);
  }
}

export async function call<T = unknown>(method: string, path: string, body?: BodyInit): Promise<T> {
  return JSON.parse(await callForText(method, path, body)) as T;
}

export async function callForText(method: string, path: string, body?: BodyInit): Promise<string> {
  const response = await fetch(`api/${path}`, { method, body }).catch(() => {
    throw new Error('the panel does not answer');
  });
  if (response.ok) return response.text();
  const refusal = (await response.json().catch(() => null)) as { error?: string } | null;
  if (response.status === 401 && path !== 'session') dispatchEvent(new Event(SESSION_DOUBT));
  throw new Refused(refusal?.error ?? `the panel answered ${response.status}`, refusal);
}

/** The warning that comes with an answer, if any. Its body is not read. */
export async function warningAt(path: string): Promise<string | null> {
  const response = await fetch(`api/${path}`).catch(() => null);
  await response?.body?.cancel();
  return response?.headers.get('proxybus-warning') ?? null;
}

export function openSocket(path: string): WebSocket {
  return new WebSocket(new URL(`api/${path}`, location.href).href.replace(/^http/, 'ws'));
}

/** `?a=1&b=2` from the fields that have a value, or nothing. */
export function queryOf(fields: Record<string, string | undefined>): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) if (value) query.set(name, value);
  return query.size > 0 ? `?${query.toString()}` : '';
}

export interface Loaded<T> {
  /** The last good answer. It stays while the next one loads. */
  data: T | undefined;
  /** False while `data` is the answer for an earlier path. */
  isCurrent: boolean;
  error: string | undefined;
  reload: () => void;
}

/**
 * Asks for `path`, unless it is null, and again whenever `version` changes. An answer that is slower than those changes
 * still shows.
 */
export function useApi<T>(path: string | null, version?: unknown): Loaded<T> {
  const [state, setState] = useState<{ path?: string; data?: T; error?: string }>({});
  const [reloads, setReloads] = useState(0);
  const requests = useMemo(() => ({ asked: 0, shown: 0 }), [path]);
  useEffect(() => () => (requests.shown = Infinity), [requests]);
  useEffect(() => {
    if (path === null) return;
    const request = ++requests.asked;
    const show = (answer: typeof state) => {
      if (request < requests.shown) return;
      requests.shown = request;
      setState({ ...answer, path });
    };
    call<T>('GET', path).then(
      (data) => show({ data }),
      (error: unknown) => show({ error: messageOf(error) }),
    );
  }, [path, version, reloads]);
  const reload = useCallback(() => setReloads((done) => done + 1), []);
  return { data: state.data, isCurrent: state.path === path, error: state.error, reload };
}
