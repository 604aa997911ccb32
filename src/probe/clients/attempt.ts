import { USER_AGENT } from '../../judge/request.js';
import type { Target } from '../../net/connection.js';
import type { ProxyConnection } from '../../net/proxy-connection.js';
import type { Observer } from '../observe.js';
import type { PlannedRequest } from '../plan/steps.js';
import type { Observation } from '../record.js';
import type { ControlTargets } from '../control-targets.js';

/** One request on a socket. The client has set its deadlines, and records a NetError as its end. */
export interface Attempt {
  request: PlannedRequest;
  connection: ProxyConnection;
  /** The connection is open already, from the request before. */
  isReused: boolean;
  controlTargets: ControlTargets;
  observer: Observer;
}

export type Ending = Pick<Observation, 'end' | 'download'>;

/**
 * Opens the connection, and unless the request is forwarded, a tunnel to the target with its TLS. `via` is how the
 * proxy is told of it.
 */
export async function connect(
  { request, connection, isReused, controlTargets }: Attempt,
  target: Target,
  via = target,
): Promise<void> {
  const { route, socksTarget = 'address', anyTls } = request;
  if (isReused) return;
  await connection.open();
  if (route !== 'forward') await connection.tunnel(via, socksTarget, USER_AGENT);
  if (route === 'tls') await connection.secure(target, anyTls ? controlTargets.network.anyTls : undefined);
}
