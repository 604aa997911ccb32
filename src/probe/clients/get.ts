import { REPLY, sentTo } from '../../judge/request.js';
import { MAX_ANSWER_BYTES } from '../../net/wire.js';
import { canonicalAddress } from '../../proxy/addresses.js';
import { endOf, salvagedFrom } from '../observe.js';
import { isMeasurement } from '../record.js';
import { connect, type Attempt, type Ending } from './attempt.js';
import { besideOurOwn, leakTarget } from './leak-requests.js';

/** Fetches a judge's reply or one of its files, and compares it with what a direct request got. */
export async function get(attempt: Attempt): Promise<Ending> {
  const { request, connection, controlTargets, observer } = attempt;
  const judge = controlTargets.pool.named(request.judge);
  const other = leakTarget(judge, request.asked);
  await connect(attempt, judge.target, other ?? judge.target);

  // The baseline is taken together with the request, or a judge's restart could fall between the two.
  const { baseline } = judge;
  const asked = isMeasurement(request.asked) ? REPLY : request.asked;
  const usual = judge.request(asked, request);
  // In a tunnel to its IPv6 address, the judge is still asked by its name.
  const isRenamed = other && (request.asked === 'dns' || request.route === 'forward');
  const sent = {
    maxBytes: Math.min(request.maxBytes, MAX_ANSWER_BYTES),
    ...(isRenamed ? sentTo(usual, other) : usual),
  };
  const ownAddresses = [
    ...controlTargets.pool.ownAddresses,
    canonicalAddress(connection.localAddress ?? '') ?? [],
  ].flat();
  const question = { asked, request: sent, ownAddresses, ...observer };
  const response = await (request.route === 'forward' ? connection.forward(sent) : connection.get(sent)).catch(
    (error: unknown) => salvagedFrom(error, baseline, question),
  );
  const end = endOf(response, baseline, question);
  return { end: other ? await besideOurOwn(judge, request.asked, end) : end };
}
