// The signs of a gateway, which sends each connection through another exit. Any one earns a proxy the full number of tries.
import { countExits } from '../proxy/addresses.js';
import { excuseFor } from './controls.js';
import { isAnswer, outcomeOf } from './outcome.js';
import { responseOf, type CheckRecord, type Observation } from './record.js';

/** `pending` are the requests that are under way. */
export function isGateway(record: CheckRecord, pending: readonly Pick<Observation, 'reached'>[] = []): boolean {
  const { observations, hasLogin } = record;
  // The curl stage has seen the proxy work. So any failure in Chrome is a failure beside a success, which is a sign.
  if (observations[0]?.client === 'chrome') return true;
  const hasOpened = ({ reached }: Pick<Observation, 'reached'>) => reached !== 'nothing';
  if (hasLogin && (pending.some(hasOpened) || observations.some((seen) => hasOpened(seen) || isDropped(seen))))
    return true;

  const answers = observations.filter(isAnswer);
  if (answers.length === 0) return observations.some(refusesAsAGateway);
  const exits = answers.flatMap((answer) => responseOf(answer)?.exit ?? []);
  return (
    observations.some((seen) => failsBeside(seen, answers) && !excuseFor(record, seen)) ||
    (exits.some((exit) => exit !== exits[0]) && countExits(exits) > 1)
  );
}

function isDropped(seen: Observation): boolean {
  return outcomeOf(seen) === 'dropped';
}

function refusesAsAGateway(seen: Observation): boolean {
  const { status = 0, meaning } = responseOf(seen) ?? {};
  const isSocksRefusal = seen.end.kind === 'socks' && seen.end.step === 'request';
  return isSocksRefusal || status >= 500 || status === 407 || status === 429 || meaning !== undefined;
}

/** Another protocol, or a name where only addresses have worked, is tried just to see, and is expected to fail. */
function failsBeside(seen: Observation, answers: readonly Observation[]): boolean {
  const outcome = outcomeOf(seen);
  if (outcome === 'answer' || outcome === 'abandoned') return false;
  const isNamedAlike = ({ socksTarget }: Observation) =>
    !socksTarget || !seen.socksTarget || socksTarget === seen.socksTarget;
  return answers.some((answer) => answer.scheme === seen.scheme && isNamedAlike(answer));
}
