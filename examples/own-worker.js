// node examples/own-worker.js QUEUE_PORT PROXY_HOST PROXY_PORT, beside a running `proxybus worker curl`
import { once } from 'node:events';
import { BeanstalkTubes, createEnvelope, pass, Worker } from 'proxybus';

const [queuePort, host, port] = process.argv.slice(2);
const tubes = await BeanstalkTubes.connect({ host: '127.0.0.1', port: Number(queuePort) });

// The same kind of function, as a worker on a tube of its own. Any client can write a payload, so `parse` reads it.
const worker = new Worker({
  tubes,
  tube: 'grade',
  parse: (payload) => ({ latencyMs: Number(payload.latencyMs) }),
  stage: ({ latencyMs }) => pass({ grade: latencyMs < 1000 ? 'quick' : 'slow' }),
});
worker.on('end', ({ envelope }) => {
  console.log(envelope.route.map(({ tube }) => tube).join(' → '), envelope.payload.grade);
});

// The envelope's steps lead through that tube. A proxy that fails the check goes to `stopped`, and never arrives here.
await tubes.put('curl', createEnvelope({ host, port }, { steps: ['check:curl', 'grade:grade', 'done:located'] }));
await once(worker, 'end', { signal: AbortSignal.timeout(60_000) });
await worker.stop();
tubes.close();
