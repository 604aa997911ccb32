import { readFile } from 'node:fs/promises';
import { codeOf, messageOf, UsageError } from '../common/errors.js';
import { reachOf } from '../proxy/addresses.js';
import type { ExitNetwork } from '../result/result.js';
import { bundledIndex } from './address-index.js';
import { HOSTING_NETWORKS } from './hosting-networks.js';
import { openDatabase, type Database } from './mmdb.js';

type NetworkName = Omit<ExitNetwork, 'hosting'>;

/** MaxMind and DB-IP use the long names. IPinfo uses the short ones, and writes a number as "AS64500". */
interface Entry {
  autonomous_system_number?: number;
  autonomous_system_organization?: string;
  asn?: string | number;
  as_name?: string;
  name?: string;
  /** MaxMind's Enterprise edition and DB-IP's full one nest the long names here. */
  traits?: Entry;
}

/** Who announces addresses. */
export class Networks {
  /** The user's own database is asked first. */
  constructor(
    private readonly own?: Database<Entry>,
    private readonly hosting: ReadonlySet<number> = new Set(Object.values(HOSTING_NETWORKS).flat()),
  ) {}

  static async open(asnDb: string | undefined, hostingList: string | undefined): Promise<Networks> {
    return new Networks(
      asnDb === undefined ? undefined : await openDatabase<Entry>(asnDb, '--asn-db', nameOf),
      hostingList === undefined ? undefined : await readHostingList(hostingList),
    );
  }

  async find(address: string | null): Promise<ExitNetwork | null> {
    if (address === null) return null;
    const found = nameOf(this.own?.get(address)) ?? (reachOf(address) === 'public' ? await bundledName(address) : null);
    return found && { ...found, hosting: this.hosting.has(found.asn) || null };
  }
}

async function bundledName(address: string): Promise<NetworkName | null> {
  const [asn, name] = (await bundledIndex('networks')).find(address) ?? [];
  return name === undefined ? null : { asn: Number(asn), name };
}

function nameOf(record: Entry | null | undefined): NetworkName | null {
  const entry = record?.traits?.autonomous_system_number ? record.traits : record;
  const asn = Number(String(entry?.autonomous_system_number ?? entry?.asn).replace(/^AS/i, ''));
  if (!entry || !Number.isInteger(asn) || asn <= 0) return null;
  return { asn, name: entry.autonomous_system_organization ?? entry.as_name ?? entry.name ?? `AS${asn}` };
}

/** A line starts with one or more AS numbers. What follows them is a note, and the first line may be a header. */
async function readHostingList(file: string): Promise<Set<number>> {
  const refusal = (cause: string) => new UsageError(`cannot use --hosting-list ${file}: ${cause}`);
  const text = await readFile(file, 'utf8').catch((error: unknown) => {
    throw refusal(codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error));
  });
  const numbers = new Set<number>();
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const words = line.replace(/#.*/, '').match(/[^\s,;"]+/g) ?? [];
    const noteAt = words.findIndex((word) => !/^(as)?\d{1,10}$/i.test(word));
    if (noteAt === 0 && index > 0) throw refusal(`line ${index + 1} does not start with an AS number, such as AS64500`);
    for (const word of noteAt < 0 ? words : words.slice(0, noteAt)) numbers.add(Number(word.replace(/^as/i, '')));
  }
  if (numbers.size === 0) throw refusal('it holds no AS number');
  return numbers;
}
