// Why an export from the history may hold less, or other results, than its user expects.
import { HISTORY_TUBE } from '../bus/address.js';
import { QueueAdmin, type TubeInfo } from '../bus/beanstalk/admin.js';
import type { Endpoint } from '../common/endpoint.js';
import { UsageError } from '../common/errors.js';
import { count, grouped, printable } from '../common/text.js';
import { countCheckedElsewhere, groupsIn, hasGroup } from '../history/pool/groups.js';
import { countOf } from '../history/pool/select.js';
import type { Database } from '../history/sqlite.js';
import type { Terminal } from '../output/terminal.js';

const HISTORY_WORKER = "the workers' results reach the history only while `proxybus worker history` runs";
const MAX_GROUPS_NAMED = 10;

export class ExportAdvice {
  private constructor(
    /** Null if no queue is known, or it is down. */
    private readonly historyTube: TubeInfo | null,
    private readonly terminal: Terminal,
  ) {}

  /** Warns at once of results that nobody stores. The export needs no queue, so one that is down is no error. */
  static async about(queue: Endpoint | undefined, terminal: Terminal): Promise<ExportAdvice> {
    const tube = queue && (await QueueAdmin.use(queue, (admin) => admin.tube(HISTORY_TUBE)).catch(() => null));
    if (tube && tube.ready > 0 && tube.workers === 0)
      terminal.say(
        `The queue holds ${count(tube.ready, 'result')} that the history lacks: ${HISTORY_WORKER}`,
        'yellow',
      );
    return new ExportAdvice(tube ?? null, terminal);
  }

  /** Refuses a group that the history lacks, and says if some results are from checks for other groups. */
  checkGroups(db: Database, groups: readonly string[]): void {
    const missing = groups.find((group) => !hasGroup(db, group));
    if (missing !== undefined) {
      const known = groupsIn(db).map(({ id }) => printable(id));
      const names = known.slice(0, MAX_GROUPS_NAMED).join(', ') + (known.length > MAX_GROUPS_NAMED ? ', …' : '');
      const hint = known.length > 0 ? `it has ${names}` : this.#describe(db);
      throw new UsageError(`the history holds no result of the group ${missing}; ${hint}`);
    }
    const elsewhere = groups.length > 0 ? countCheckedElsewhere(db, groups) : 0;
    if (elsewhere === 0) return;
    const proxies = count(elsewhere, 'proxy was', 'proxies were');
    this.terminal.say(`${proxies} last checked for another group, and that later result is the one that counts`);
  }

  sayWhyNoMatch(db: Database): void {
    const unfinished = this.historyTube ? '. `proxybus status` shows any that are still being checked' : '';
    this.terminal.say(`No proxy matches: ${this.#describe(db)}${unfinished}`);
  }

  #describe(db: Database): string {
    const total = countOf(db, {});
    if (total > 0)
      return `the history has ${count(total, 'proxy', 'proxies')}, with ${grouped(countOf(db, { status: ['ok'] }))} working`;
    // Where the queue can be seen, a missing worker has been named already.
    return `the history is empty${this.historyTube ? '' : `; \`check\` fills it only with --save, and ${HISTORY_WORKER}`}`;
  }
}
