/*
 * A beanstalkd client of our own, because those on npm either hang on a dead socket, misframe pipelined replies or
 * lack `reserve-job`, and none of them reconnects.
 */
import net from 'node:net';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { codeOf, SetupError } from '../../common/errors.js';
import { Fifo } from '../../common/fifo.js';

export interface Reply {
  /** Such as `INSERTED` or `NOT_FOUND`. */
  status: string;
  /** The number after the status, if any. */
  id: number;
  body: Buffer;
}

export type Stats = Partial<Record<string, string>>;

/** The server cannot be reached, or the connection to it broke. */
export class QueueDown extends SetupError {
  override name = 'QueueDown';
}

interface Pending {
  isPut: boolean;
  resolve: (reply: Reply) => void;
  reject: (error: Error) => void;
}

const CONNECT_MS = 3000;
const REPLY_MS = 10_000;
const MAX_LINE_BYTES = 256;
const WITH_BODY = new Set(['RESERVED', 'FOUND', 'OK']);
/**
 * Errors that may follow any command. Read as its answer, one would look like "no such job", or leave the wrong tube in
 * use.
 */
const SERVER_ERRORS = new Set(['OUT_OF_MEMORY', 'INTERNAL_ERROR', 'BAD_FORMAT', 'UNKNOWN_COMMAND', 'EXPECTED_CRLF']);
const FOREIGN_REPLY = 'its reply is not beanstalkd’s';
const CRLF = Buffer.from('\r\n');
const EMPTY = Buffer.alloc(0);

/** One pipelined connection. Once it breaks, every command on it rejects with QueueDown. */
export class Connection {
  /** beanstalkd accepts a body of `max-job-size`, but cannot replay it, nor anything after it, from its binlog. */
  maxBodyBytes = 0;
  /** The server, as `host:port`. */
  readonly name: string;
  readonly #socket: net.Socket;
  readonly #pending = new Fifo<Pending>();
  readonly #watchdog: NodeJS.Timeout;
  #outgoing: Buffer[] = [];
  #incoming: Buffer = EMPTY;
  #failure: QueueDown | null = null;
  #using = 'default';
  #silentSeconds = 0;
  #replyMs = CONNECT_MS;

  private constructor(server: Endpoint) {
    this.name = formatEndpoint(server);
    this.#socket = net.connect({ host: server.host, port: server.port, noDelay: true, keepAlive: true });
    this.#socket.on('data', (chunk) => this.#receive(chunk));
    this.#socket.on('error', (error) => this.#fail(codeOf(error) ?? error.message));
    this.#socket.on('close', () => this.#fail('the connection closed'));
    // The timeout counts timer ticks and not clock time, so that a stall of our process is not blamed on the server.
    this.#watchdog = setInterval(() => {
      this.#silentSeconds = this.#pending.length > 0 ? this.#silentSeconds + 1 : 0;
      if (this.#silentSeconds * 1000 >= this.#replyMs) this.#fail('no answer');
    }, 1000).unref();
  }

  static async open(server: Endpoint): Promise<Connection> {
    const connection = new Connection(server);
    const maxJobSize = Number((await connection.stats('stats').catch(() => null))?.['max-job-size']);
    if (!maxJobSize) {
      connection.close();
      throw new QueueDown(`no beanstalkd at ${connection.name}: start one with \`proxybus up\`, or pass --queue`);
    }
    connection.maxBodyBytes = maxJobSize - 2;
    connection.#replyMs = REPLY_MS;
    return connection;
  }

  get alive(): boolean {
    return this.#failure === null;
  }

  send(line: string, body?: Buffer): Promise<Reply> {
    if (this.#failure) return Promise.reject(this.#failure);
    if (this.#outgoing.length === 0) setImmediate(() => this.#flush());
    this.#outgoing.push(Buffer.from(`${line}\r\n`, 'latin1'));
    if (body) this.#outgoing.push(body, CRLF);
    return new Promise((resolve, reject) => this.#pending.push({ isPut: body !== undefined, resolve, reject }));
  }

  /** Sends a command that acts on the tube in use. */
  sendTo(tube: string, line: string, body?: Buffer): Promise<Reply> {
    // If `use` fails, so does the command behind it, which reports the failure.
    if (tube !== this.#using) this.send(`use ${(this.#using = tube)}`).catch(() => undefined);
    return this.send(line, body);
  }

  async tubeNames(): Promise<string[]> {
    const { body } = await this.send('list-tubes');
    return [...body.toString().matchAll(/^- (.+)$/gm)].map((match) => unquoted(match[1] ?? '')).sort();
  }

  /** Null if the job or tube does not exist. Read line by line, because the values are not quoted as YAML needs. */
  async stats(command: string): Promise<Stats | null> {
    const { status, body } = await this.send(command);
    if (status !== 'OK') return null;
    const stats: Stats = {};
    for (const line of body.toString('latin1').split('\n')) {
      const colon = line.indexOf(': ');
      if (colon > 0) stats[line.slice(0, colon)] = unquoted(line.slice(colon + 2));
    }
    return stats;
  }

  close(): void {
    this.#fail('we closed the connection');
  }

  #flush(): void {
    if (this.alive) this.#socket.write(Buffer.concat(this.#outgoing));
    this.#outgoing = [];
  }

  #receive(chunk: Buffer): void {
    this.#silentSeconds = 0;
    const data = this.#incoming.length > 0 ? Buffer.concat([this.#incoming, chunk]) : chunk;
    let at = 0;
    for (let lineEnd; (lineEnd = data.indexOf(CRLF, at)) >= 0;) {
      const words = data.toString('latin1', at, lineEnd).split(' ');
      const status = words[0] ?? '';
      const bodyStart = lineEnd + 2;
      const end = WITH_BODY.has(status) ? bodyStart + Number(words.at(-1)) + 2 : bodyStart;
      if (!(end >= bodyStart) || this.#pending.length === 0) {
        this.#fail(FOREIGN_REPLY);
        return;
      }
      // A put that finds the disk full is refused cleanly, and the connection stays good.
      if (SERVER_ERRORS.has(status) && !(status === 'OUT_OF_MEMORY' && this.#pending.peek()?.isPut)) {
        this.#fail(`it answered ${status}`);
        return;
      }
      if (end > data.length) {
        this.#incoming = data.subarray(at);
        return;
      }
      this.#pending
        .shift()
        ?.resolve({ status, id: Number(words[1]), body: end > bodyStart ? data.subarray(bodyStart, end - 2) : EMPTY });
      at = end;
    }
    this.#incoming = data.subarray(at);
    if (this.#incoming.length > MAX_LINE_BYTES) this.#fail(FOREIGN_REPLY);
  }

  #fail(cause: string): void {
    const failure = (this.#failure ??= new QueueDown(`lost beanstalkd at ${this.name}: ${cause}`));
    clearInterval(this.#watchdog);
    this.#socket.destroy();
    while (this.#pending.length > 0) this.#pending.shift()?.reject(failure);
  }
}

/** Newer servers put names in quotes. */
function unquoted(value: string): string {
  return value.startsWith('"') ? value.slice(1, -1) : value;
}

/** beanstalkd counts whole seconds, in 32 bits. Rounding up means that nothing starts early. */
export function wholeSeconds(ms: number): number {
  return Math.min(2 ** 31 - 1, Math.max(0, Math.ceil(ms / 1000)));
}
