import { connect, type Attempt, type Ending } from './attempt.js';

/** A tunnel and a verified TLS handshake with a `--reach` host. No HTTP request is ever sent to it. */
export async function handshake(attempt: Attempt): Promise<Ending> {
  const target = await attempt.controlTargets.reachHost(attempt.request.judge).locate();
  if ('cause' in target) return { end: { kind: 'not-sent', cause: target.cause } };
  await connect(attempt, target);
  return { end: { kind: 'round-trip' } };
}
