// Workers in separate processes can overload a gateway together. So each publishes a notice with its questions about
// hosts, and its answers to the others' questions. This file holds that protocol, and pipeline/share-hosts.ts carries
// it.
import { randomBytes } from 'node:crypto';
import * as z from 'zod';

const request = z.object({
  id: z.number(),
  address: z.string(),
  /** Set if its sender wants the host to itself. The earliest such claim goes first. */
  claimedAt: z.number().optional(),
});
const hostNotice = z.object({
  version: z.literal(1),
  worker: z.string(),
  requests: z.array(request),
  /** By `worker.id` of a request: for how many milliseconds this worker had been away from that host. */
  answers: z.record(z.string(), z.number()),
});

type Request = z.infer<typeof request>;
export type HostNotice = z.infer<typeof hostNotice>;

export interface Claim {
  readonly isGranted: boolean;
  release(): void;
}

interface OwnHosts {
  /** For how long no check has run at a host. Null while one does. */
  idleMs: (address: string) => number | null;
  /** A claim on this host was granted, or has ended. */
  onChange: (address: string) => void;
}

interface OwnRequest extends Request {
  isAnswered: boolean;
  onAnswer: (idleMs: number) => void;
}

/** A notice must stay small. Further requests wait until these are answered. */
const MOST_REQUESTS = 200;
const LONG_AGO_MS = 3_600_000;

export class OtherWorkers {
  readonly #name = randomBytes(4).toString('hex');
  readonly #requests = new Set<OwnRequest>();
  #hosts: OwnHosts | undefined;
  #others: HostNotice[] = [];
  #answers: HostNotice['answers'] = {};
  #claimed = new Set<string>();
  #lastId = 0;
  /** When another worker last vanished without answering which hosts it had used. */
  #goneAt = -Infinity;

  attach(hosts: OwnHosts): void {
    this.#hosts = hosts;
  }

  /** Whether another worker has run a check at this host since that time of `performance.now()`. */
  wereAt(address: string, sinceAt: number): Promise<boolean> {
    return new Promise((resolve) => {
      const asked = this.#ask({ address }, (idleMs) => {
        this.#requests.delete(asked);
        resolve(performance.now() - idleMs >= sinceAt || this.#goneAt >= sinceAt);
      });
    });
  }

  /** Asks the others to finish their checks at this host, and to start none until the claim is released. */
  claim(address: string): Claim {
    const asked = this.#ask({ address, claimedAt: Date.now() }, () => this.#hosts?.onChange(address));
    asked.isAnswered = this.#others.length === 0;
    return {
      get isGranted() {
        return asked.isAnswered;
      },
      release: () => void this.#requests.delete(asked),
    };
  }

  hasClaimed(address: string): boolean {
    return this.#claimed.has(address);
  }

  /** Questions have their own quota in the notice, since a claim may be waiting for a check that has asked one. */
  notice(): HostNotice {
    const all = [...this.#requests].map(({ id, address, claimedAt }) => ({ id, address, claimedAt }));
    const some = (isClaim: boolean) =>
      all.filter(({ claimedAt }) => (claimedAt !== undefined) === isClaim).slice(0, MOST_REQUESTS);
    return { version: 1, worker: this.#name, requests: [...some(false), ...some(true)], answers: this.#answers };
  }

  /** Takes the notices that all workers show just now. */
  read(contents: readonly unknown[]): void {
    const others = contents
      .flatMap((content) => hostNotice.safeParse(content).data ?? [])
      .filter(({ worker }) => worker !== this.#name);
    if (this.#others.some(({ worker }) => !others.some((other) => other.worker === worker)))
      this.#goneAt = performance.now();
    this.#others = others;

    const claimedBefore = this.#claimed;
    const claims = others.flatMap(({ requests }) => requests.filter(({ claimedAt }) => claimedAt !== undefined));
    this.#claimed = new Set(claims.map(({ address }) => address));
    this.#takeAnswers();
    this.#giveAnswers();
    for (const address of claimedBefore) if (!this.#claimed.has(address)) this.#hosts?.onChange(address);
  }

  #ask(about: Omit<Request, 'id'>, onAnswer: OwnRequest['onAnswer']): OwnRequest {
    const asked = { ...about, id: ++this.#lastId, isAnswered: false, onAnswer };
    this.#requests.add(asked);
    return asked;
  }

  #takeAnswers(): void {
    for (const asked of [...this.#requests].filter(({ isAnswered }) => !isAnswered)) {
      const answers = this.#others.map(({ answers }) => answers[`${this.#name}.${asked.id}`]);
      if (!answers.every((idleMs) => idleMs !== undefined)) continue;
      asked.isAnswered = true;
      asked.onAnswer(Math.min(...answers));
    }
  }

  /** An answer stays as it was first given, so that the notice changes only with the requests. */
  #giveAnswers(): void {
    const answers: HostNotice['answers'] = {};
    for (const { worker, requests } of this.#others) {
      for (const asked of requests) {
        const key = `${worker}.${asked.id}`;
        const idleMs = this.#answers[key] ?? this.#answerTo(asked, worker);
        // Rounding up would say that we had left earlier than we did.
        if (idleMs !== null) answers[key] = Math.floor(Math.min(idleMs, LONG_AGO_MS));
      }
    }
    this.#answers = answers;
  }

  /** A claim is granted only once our checks have left the host, and we have no earlier claim on it. */
  #answerTo({ address, claimedAt }: Request, worker: string): number | null {
    const idleMs = this.#hosts?.idleMs(address) ?? null;
    if (claimedAt === undefined) return idleMs ?? 0;
    const goesFirst = (own: OwnRequest) =>
      own.address === address &&
      own.claimedAt !== undefined &&
      (own.isAnswered || own.claimedAt < claimedAt || (own.claimedAt === claimedAt && this.#name < worker));
    return [...this.#requests].some(goesFirst) ? null : idleMs;
  }
}
