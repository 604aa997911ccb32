// Takes one proxy through Chrome's visits, and writes down what each request showed.
import type { BrowserDriver, Fetched, PagePlan, Visit, VisitReport } from '../browser/driver.js';
import { PermanentError, type StageContext } from '../bus/stage.js';
import type { Endpoint } from '../common/endpoint.js';
import { canonicalZone } from '../geo/zones.js';
import type { Baseline } from '../judge/baseline.js';
import type { ReadyJudge } from '../judge/pool.js';
import { REPLY, urlOf, type JudgeRequest } from '../judge/request.js';
import { endOf } from '../probe/observe.js';
import { nextVisit } from '../probe/plan/visits.js';
import { isSocks, type CheckRecord, type Observation } from '../probe/record.js';
import { Recorder } from '../probe/recorder.js';
import { usableProxy, type Result } from '../result/result.js';
import { dialable, type CheckContext } from './context.js';
import { Rounds, type RoundEnd } from './rounds.js';

export interface ChromeOptions extends CheckContext {
  driver: BrowserDriver;
  /** Without it, the one that our own judge announces. */
  stun?: Endpoint;
}

interface Page {
  judge: ReadyJudge;
  baseline: Baseline;
  plan: PagePlan;
  /** What each URL asks for. */
  requests: Map<string, { asked: string; request: JudgeRequest }>;
}

/** The function that is returned gives null if the job should be handed back for now. */
export function chromeObserver(
  options: ChromeOptions,
): (result: Result, job: StageContext) => Promise<CheckRecord | null> {
  const { pool, monitor, driver, timeoutMs } = options;
  const rounds = new Rounds(pool);

  return async (result, job) => {
    const { scheme, ...login } = usableProxy(result);
    const addresses = await dialable(result.host, options, job);
    const recorder = new Recorder(result, timeoutMs, options);
    const { record } = recorder;
    if (!Array.isArray(addresses)) return { ...record, undialled: addresses };
    if (!scheme) throw new PermanentError('its protocol is not known: send it through the curl stage first');

    let visits = 0;
    const visit = async (judges: ReadyJudge[]) => {
      const pages = judges.map((judge, at) => pageAt(judge, at === judges.length - 1));
      const [first] = judges.flatMap(({ baseline, target }) =>
        baseline.ours?.stunPort ? [{ host: target.address, port: baseline.ours.stunPort }] : [],
      );
      const planned: Visit = {
        ...{ proxy: { ...login, scheme }, timezone: result.timezone, stun: options.stun ?? first ?? null, timeoutMs },
        address: addresses[visits++ % addresses.length] ?? result.host,
        socksTarget: scheme === 'socks4' || result.remoteDns === false ? 'address' : 'name',
        singleConnection: true,
        pages: pages.map(({ plan }) => plan),
      };
      writeDown(await driver.visit(planned, job.signal), planned, pages, recorder);
    };
    const round = async (): Promise<RoundEnd> => {
      const [startMs, turn] = [recorder.ms(), Math.random()];
      for (;;) {
        job.signal.throwIfAborted();
        const step = nextVisit(record, recorder.judges(turn), result, startMs);
        if (step.kind === 'done' || step.kind === 'postpone') return step.kind;
        await (step.kind === 'visit'
          ? visit(step.judges.map((name) => pool.named(name)))
          : recorder.control(step, false));
      }
    };
    return (await rounds.run(job, record, () => monitor.during(round))) ? record : null;
  };
}

/** Over plain HTTP, our judge's test site. Under TLS nothing can be changed, so its small page does. Other judges have only a reply. */
function pageAt(judge: ReadyJudge, withSocket: boolean): Page {
  const { baseline, target } = judge;
  const ours = baseline.ours && target.tls ? { ...baseline.ours, site: undefined } : baseline.ours;
  const requests: Page['requests'] = new Map();
  const url = (asked: string) => {
    const request = judge.request(asked, ours);
    requests.set(urlOf(request), { asked, request });
    return urlOf(request);
  };
  const plan: PagePlan = ours
    ? {
        ...{ target, document: url('page'), reply: url(REPLY), script: url('script'), image: url('image') },
        style: ours.site?.style ? url('style') : undefined,
        socket: withSocket ? url('socket') : undefined,
      }
    : { target, document: url(REPLY) };
  return { judge, baseline, plan, requests };
}

function writeDown(report: VisitReport, visit: Visit, pages: Page[], recorder: Recorder): void {
  const { record } = recorder;
  record.bytes += report.bytes;
  for (const [at, page] of pages.entries()) {
    for (const fetched of report.pages[at]?.fetched ?? []) recorder.add(observationOf(fetched, page, visit, recorder));
  }

  const seen = report.pages.flatMap((page) => page.seen ?? []);
  const [first] = seen;
  if (!first) return;
  // Chrome gives old names, such as Asia/Katmandu. The same zone is reported under the same name.
  const isExpected = visit.timezone !== null && canonicalZone(visit.timezone) === canonicalZone(first.timezone);
  record.page = {
    expectedZone: visit.timezone,
    timezone: (isExpected && visit.timezone) || first.timezone,
    utcOffsetMinutes: first.utcOffsetMinutes,
    loadMs: Math.round(Math.max(record.page?.loadMs ?? 0, ...seen.map(({ loadMs }) => loadMs))),
    websocket: seen.find(({ websocket }) => websocket !== null)?.websocket ?? record.page?.websocket ?? null,
    webrtcAddresses: report.webrtcAddresses ?? record.page?.webrtcAddresses ?? null,
  };
}

function observationOf(
  { url, startedAt, endedAt, reached, end }: Fetched,
  page: Page,
  { proxy }: Visit,
  recorder: Recorder,
): Observation {
  const { judge, baseline, requests } = page;
  const sent = requests.get(url);
  if (!sent) throw new Error('Chrome reported a request that was not planned');
  const { asked, request } = sent;
  const { scrub, record } = recorder;
  return {
    client: 'chrome',
    scheme: proxy.scheme,
    route: judge.target.tls ? 'tls' : isSocks(proxy.scheme) ? 'tunnel' : 'forward',
    ...{ judge: judge.name, asked, startMs: recorder.ms(startedAt), endMs: recorder.ms(endedAt), phases: {}, reached },
    silentMs: end.kind === 'deadline' ? end.afterMs : undefined,
    end: endOf(end, baseline, { asked, request: { ...request, headers: {} }, scrub, hasLogin: record.hasLogin }),
  };
}
