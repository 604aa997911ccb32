// The answers for the judge's zone. It never recurses, and refuses every other name.
import { isIPv4, isIPv6 } from 'node:net';
import {
  AUTHORITATIVE_ANSWER,
  decode,
  encode,
  RECURSION_DESIRED,
  type Answer,
  type OptAnswer,
  type Packet,
  type PacketOpt,
} from 'dns-packet';
import type { Asker } from '../../judge/protocol.js';
import { Askers } from './askers.js';

type ClientSubnet = Extract<PacketOpt, { type?: 'CLIENT_SUBNET' }>;

const RCODES = { notImplemented: 4, refused: 5 };
const OPCODE_BITS = 0x7800;
const TTL_SECONDS = 5;
const UDP_BYTES = 1232;
/** Another name would not be encoded again as it came. */
const PLAIN_NAME = /^[\w.*-]{1,253}$/;

export class Zone {
  readonly #askers = new Askers();

  constructor(
    readonly name: string,
    /** The judge's. */
    private readonly addresses: readonly string[],
  ) {}

  /** Undefined for a name outside the zone. */
  askersOf(name: string): Asker[] | undefined {
    const plain = name.toLowerCase().replace(/\.$/, '');
    return plain.endsWith(`.${this.name}`) ? this.#askers.of(plain) : undefined;
  }

  /** Null for what is no query, or cannot be read. */
  answer(message: Buffer, from: string): Buffer | null {
    try {
      const query = decode(message);
      const reply = query.type === 'query' && this.#replyTo(query, from);
      return reply ? encode(reply) : null;
    } catch {
      return null;
    }
  }

  #replyTo({ id, flags = 0, questions = [], additionals = [] }: Packet, from: string): Packet | null {
    const [question] = questions;
    if (!question || questions.length > 1 || !PLAIN_NAME.test(question.name)) return null;
    const edns = additionals.find((record) => record.type === 'OPT');
    const subnet = edns?.options.find((option): option is ClientSubnet => option.type === 'CLIENT_SUBNET');
    // Resolvers stop sending a client subnet to a server that does not send it back.
    const ownEdns = { type: 'OPT', name: '.', udpPayloadSize: UDP_BYTES, options: subnet ? [subnet] : [] } as OptAnswer;
    const reply = (bits: number, answers: Answer[] = []): Packet => ({
      ...{ id, type: 'response', flags: (flags & (RECURSION_DESIRED | OPCODE_BITS)) | bits },
      ...{ questions, answers, additionals: edns ? [ownEdns] : [] },
    });

    const name = question.name.toLowerCase();
    const isOurs = question.class === 'IN' && (name === this.name || name.endsWith(`.${this.name}`));
    if (flags & OPCODE_BITS) return reply(RCODES.notImplemented);
    if (!isOurs || question.type === 'AXFR' || question.type === 'IXFR') return reply(RCODES.refused);

    const hasSubnet = subnet?.ip !== undefined && Boolean(subnet.sourcePrefixLength);
    this.#askers.note(name, {
      ip: from,
      subnet: hasSubnet ? `${subnet.ip ?? ''}/${subnet.sourcePrefixLength ?? 0}` : null,
    });
    // Other types get an empty answer. "No such name" would make a resolver give up on the address too.
    if (question.type !== 'A' && question.type !== 'AAAA') return reply(AUTHORITATIVE_ANSWER);
    const data = this.addresses.find(question.type === 'A' ? isIPv4 : isIPv6);
    return reply(
      AUTHORITATIVE_ANSWER,
      data ? [{ type: question.type, name: question.name, ttl: TTL_SECONDS, data }] : [],
    );
  }
}
