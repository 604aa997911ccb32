import ipaddr from 'ipaddr.js';

const PER_SECOND = { network: 200, all: 5000 };

/** Returns whether to answer this address now. A query's source can be forged, so that our answers would flood a stranger. */
export function rateLimiter(): (address: string) => boolean {
  const answered = new Map<string, number>();
  let [second, total] = [0, 0];
  return (address) => {
    const now = Math.floor(performance.now() / 1000);
    if (now !== second) {
      [second, total] = [now, 0];
      answered.clear();
    }
    const bytes = ipaddr.process(address).toByteArray();
    // A /24 or a /56.
    const network = bytes.slice(0, bytes.length === 4 ? 3 : 7).join();
    const amount = answered.get(network) ?? 0;
    if (amount >= PER_SECOND.network || total >= PER_SECOND.all) return false;
    answered.set(network, amount + 1);
    total++;
    return true;
  };
}
