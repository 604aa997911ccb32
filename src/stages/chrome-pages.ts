// Translates between the judges and a browser driver: which URLs to load, and what the driver's report adds to a record.
import type { Fetched, PagePlan, Visit, VisitReport } from '../browser/driver.js';
import { canonicalZone } from '../geo/zones.js';
import type { Baseline } from '../judge/baseline.js';
import type { ReadyJudge } from '../judge/judge-pool.js';
import { REPLY, urlOf, type JudgeRequest } from '../judge/request.js';
import { endOf } from '../probe/observe.js';
import { isSocks, type Observation } from '../probe/record.js';
import type { Recorder } from '../probe/recorder.js';

interface Page {
  judge: ReadyJudge;
  baseline: Baseline;
  plan: PagePlan;
  /** What each URL asks for. */
  requests: Map<string, { asked: string; request: JudgeRequest }>;
}

/**
 * What Chrome loads from a judge. From ours, that is the test site over plain HTTP, and only a small page over TLS,
 * where a proxy can change nothing. From any other judge it is the reply.
 */
export function pageAt(judge: ReadyJudge, withSocket: boolean): Page {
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

export function recordVisit(report: VisitReport, visit: Visit, pages: Page[], recorder: Recorder): void {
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
