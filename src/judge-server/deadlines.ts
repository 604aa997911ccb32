import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** These are fixed: a caller cannot extend them by sending a byte now and then. */
export interface Deadlines {
  /** For the head of a request, from the start of the connection or the end of the last reply. */
  requestMs: number;
  /** After this, the next reply is the connection's last, so that `connectionMs` cuts no reply of a usual length. */
  reuseMs: number;
  connectionMs: number;
}

export const DEADLINES: Deadlines = { requestMs: 30_000, reuseMs: 30_000, connectionMs: 120_000 };

/** Closes a connection when it misses a deadline. */
export class ConnectionTimer {
  readonly #openedAt = performance.now();
  readonly #requestTimer: NodeJS.Timeout;
  #openReplies = 0;

  constructor(
    socket: Socket,
    private readonly deadlines: Deadlines,
  ) {
    const lifeTimer = setTimeout(() => socket.destroy(), deadlines.connectionMs);
    this.#requestTimer = setTimeout(() => {
      if (this.#openReplies === 0) socket.destroy();
    }, deadlines.requestMs);
    socket.once('close', () => {
      clearTimeout(lifeTimer);
      clearTimeout(this.#requestTimer);
    });
  }

  /** Call it before the reply's head is written. */
  onRequest(response: ServerResponse): void {
    if (performance.now() - this.#openedAt > this.deadlines.reuseMs) response.setHeader('connection', 'close');
    this.#openReplies++;
    response.once('finish', () => {
      this.#openReplies--;
      this.#requestTimer.refresh();
    });
  }

  /** A WebSocket gets the time of one more request. */
  onUpgrade(): void {
    this.#requestTimer.refresh();
  }
}
