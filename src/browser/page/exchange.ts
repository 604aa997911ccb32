import type { Login } from '../route/route.js';

export interface Header {
  name: string;
  value: string;
}

/** A request that Chrome has paused, before it leaves or once its response's headers have come. */
export interface Paused {
  requestId: string;
  /** The same request's id in the Network domain's events. */
  networkId?: string;
  request: { url: string; headers: Record<string, string> };
  responseErrorReason?: string;
  responseStatusCode?: number;
  responseStatusText?: string;
  responseHeaders?: Header[];
}

/** Who answers a proxy that asks for a login. Null when there is none to give. */
export type LoginSource = Login | 'extension' | null;

/** Gathers Chrome's events for the one request that the gate lets through. */
export class Exchange {
  readonly asked = deferred<Paused>();
  /** The response's head, or Chrome's error as text. */
  readonly answered = deferred<Paused | string>();
  request: Paused | null = null;
  /** The headers as they were sent. A paused response lacks some, such as `Set-Cookie`. */
  rawHeaders: Record<string, string> = {};
  gaveLogin = false;

  constructor(readonly url: string) {}
}

function deferred<T>(): { promise: Promise<T>; resolve: (value: T) => void } {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((settle) => (resolve = settle));
  return { promise, resolve };
}
