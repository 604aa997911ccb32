// The fields of a proxy that has answered.
import { REPLY } from '../judge/request.js';
import { isAnswer } from '../probe/outcome.js';
import { PROOF } from '../probe/proof.js';
import { failuresSinceWrongGreeting, mainScheme, timedReplies, workingSchemes } from '../probe/queries.js';
import { isSocks, responseOf, type Observation } from '../probe/record.js';
import { provenIn } from '../probe/failure-runs.js';
import { countExits } from '../proxy/addresses.js';
import type { Result } from '../result/result.js';
import { exposureOf } from './anonymity.js';
import type { Case } from './case.js';
import { describe } from './describe.js';
import { exitsOf } from './exits.js';
import { latencyOf } from './latency.js';
import { leakTestsIn } from './leaks.js';
import { measuredIn } from './measured.js';
import { requestsOf } from './requests.js';
import { carried, type Carried } from './routes.js';
import { missedFiles, untestedIn } from './untested.js';

export const BANNED =
  'it stopped answering after a greeting in another protocol, as a proxy does that bans callers for one: name its scheme in the list';

export function findingsOf(facts: Case): Partial<Result> & Pick<Result, 'evidence'> {
  const { record } = facts;
  const scheme = mainScheme(record);
  if (!scheme) return { evidence: [] };

  const isMain = (seen: Observation) => seen.scheme === scheme;
  const replies = facts.replies.filter(isMain);
  const exits = exitsOf(
    record,
    record.observations.filter((seen) => isMain(seen) && isAnswer(seen)),
  );
  const [exitIp = null] = exits;
  const isReply = (seen: Observation) => isMain(seen) && seen.asked === REPLY;
  const plain = carried(facts, (seen) => isReply(seen) && seen.route === (isSocks(scheme) ? 'tunnel' : 'forward'));
  const tls = carried(facts, (seen) => isReply(seen) && seen.route === 'tls');
  const { anonymity, evidence, leaks } = exposureOf(facts);
  const { untested: untestedLeaks, ...traces } = leakTestsIn(record, scheme);
  const content = contentOf(facts, replies);
  const { notes, untested, ...measured } = measuredIn(record);
  const { requests, notes: failures } = requestsOf(record, measured.samples);
  const others = [...exits, ...(measured.sampledExits ?? [])].filter((exit) => !record.ownAddresses.includes(exit));

  return {
    protocols: workingSchemes(record),
    plainHttp: plain.carries,
    tunnel: tls.carries,
    exitIp,
    rotating: exits.length < 2 ? null : Math.max(countExits(others), measured.samples?.exits ?? 0) > 1,
    latencyMs: latencyOf(record, timedReplies(record, scheme)),
    anonymity,
    leaks,
    ...traces,
    geo: replies.map(responseOf).find((reply) => reply?.exit === exitIp && reply.place)?.place ?? null,
    contentIntact: content.intact,
    remoteDns: carried(facts, ({ socksTarget }) => socksTarget === 'name', PROOF.noNames).carries,
    ...measured,
    requests,
    untested: { ...untestedIn(facts, { replies, plain, tls, anonymity }), ...untested, ...untestedLeaks },
    evidence: [
      ...evidence,
      ...routeNotes(facts, 'plain HTTP', plain),
      ...routeNotes(facts, 'TLS', tls),
      ...content.notes,
      ...habitsOf(facts, replies),
      ...failures,
      ...(exitIp ? [] : ["its exit is not known: the judge takes a header's word for it, and no tunnel showed it"]),
      ...notes,
    ],
  };
}

export function routeNotes({ record }: Case, traffic: string, { carries, failure }: Carried): string[] {
  if (!failure) return [];
  return [
    `${carries === false ? `it carries no ${traffic}` : `${traffic} could not be tested`}: ${describe(failure, record)}`,
  ];
}

/** Only our own judge's site can show that content is intact. A change has been ruled on before this. */
function contentOf(facts: Case, replies: Observation[]): { intact: true | null; notes: string[] } {
  const { record } = facts;
  const judges = replies.filter(({ route }) => route !== 'tls').flatMap(({ judge }) => record.judges[judge] ?? []);
  const [site] = judges.filter(({ ours }) => ours).sort((a, b) => b.parts.length - a.parts.length);
  if (!site) return { intact: null, notes: [] };

  const notes = missedFiles(facts, site.parts);
  if (site.siteLimit) notes.push(`not all content could be compared: ${site.siteLimit}`);
  return { intact: notes.length === 0 ? true : null, notes };
}

function habitsOf({ record, counted }: Case, replies: Observation[]): string[] {
  const habits: string[] = [];
  const certificateError = replies.find((reply) => reply.certificateError)?.certificateError;
  if (certificateError) habits.push(`its own TLS certificate does not verify (${certificateError})`);
  if (!replies.some(({ judge }) => record.judges[judge]?.provesFresh))
    habits.push('the judge repeats no fresh value, so a replayed reply would go unseen');
  const connectStatus = replies.find((reply) => reply.connectStatus)?.connectStatus;
  if (connectStatus)
    habits.push(`clients differ: it answers CONNECT with ${connectStatus}, which curl takes, while browsers want 200`);
  if (replies.every(({ loginUnused, reused }) => loginUnused ?? reused))
    habits.push('it never asked for the login that the list gives: it is open to all, or knows our address');
  const sinceGreeting = failuresSinceWrongGreeting(record).filter((failure) => counted.includes(failure));
  if (provenIn(record, PROOF.bannedUs, sinceGreeting)) habits.push(BANNED);
  return habits;
}
