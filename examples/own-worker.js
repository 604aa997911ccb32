// node examples/own-worker.js QUEUE_PORT PROXY_HOST PROXY_PORT, beside a running `proxybus worker curl`
import { once } from 'node:events';
import { BeanstalkTubes, createEnvelope, pass, Worker } from 'proxybus';

const [queuePort, host, port] = process.argv.slice(2);
const tubes = await BeanstalkTubes.connect({ host: '127.0.0.1', port: Number(queuePort) });

// The same kind of function, as a worker on a tube of its own. The envelope's route leads through that tube.
const stage = ({ latencyMs }) => pass({ grade: latencyMs < 1000 ? 'quick' : 'slow' });
const worker = new Worker({ tubes, tube: 'grade', stage });
await tubes.put('curl', createEnvelope({ host, port }, { steps: ['check:curl', 'grade:grade', 'done:located'] }));

// A proxy that fails the check goes to the tube `stopped` instead, and never arrives here.
const [{ envelope }] = await once(worker, 'end', { signal: AbortSignal.timeout(60_000) });
console.log(envelope.route.map(({ tube }) => tube).join(' → '), envelope.payload.grade);
await worker.stop();
tubes.close();
