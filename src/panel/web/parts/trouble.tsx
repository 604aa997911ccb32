import type { Live } from '../../shapes.js';
import { Badge, Problem } from './basics.js';

/** The cache, the grid and VNC are explained in their own views, and the judges by the stages that wait for them. */
const ADVICE: Record<string, string> = {
  queue: 'beanstalkd takes no jobs. Its disk is probably full: `proxybus status` says more',
  history: 'the history cannot be read or written, so results wait on the queue. Is its disk full?',
  workers: 'a worker is not running. The log of `proxybus up` says why',
};

/** Why work has stalled. It stands above every view. */
export function Trouble({ live: { waits, down, problem, damage } }: { live: Live }) {
  const isExplained = (service: string) =>
    (service === 'queue' && problem !== null) ||
    (service === 'history' && damage !== null) ||
    waits.some(({ reason }) => reason === (service === 'queue' ? 'disk' : service));
  const messages = [
    ...(damage === null ? [] : [damage]),
    ...waits
      .filter(({ reason }) => reason !== 'paused')
      .map(({ tube, message }) => `the ${tube} stage is waiting: ${message}`),
    ...down.filter((service) => !isExplained(service)).flatMap((service) => ADVICE[service] ?? []),
  ];
  return (
    <>
      {messages.map((message) => (
        <Problem key={message} message={message} />
      ))}
    </>
  );
}

/** Green only while `/healthz` is, and no stage is stuck. */
export function HealthBadge({ down, waits }: Live) {
  if (down.length > 0) return <Badge tone="dead">{down.length > 1 ? `${down.length} services` : down[0]} down</Badge>;
  return waits.length > 0 ? <Badge tone="unsafe">waiting</Badge> : <Badge tone="ok">live</Badge>;
}
