// node examples/own-worker.js [QUEUE_PORT [PROXY_HOST PROXY_PORT]], beside a running `proxybus up`
// It works until it is stopped. Given a proxy, it queues that one, and ends after its first job.
import { once } from 'node:events';
import { BeanstalkTubes, createEnvelope, pass, Worker } from 'proxybus';

const [queuePort = '11300', host, port] = process.argv.slice(2);
const tubes = await BeanstalkTubes.connect({ host: '127.0.0.1', port: Number(queuePort) });

// A stage as a worker on a tube of its own. Any client can write a payload, so `parse` reads it.
const worker = new Worker({
  tubes,
  tube: 'grade',
  parse: (payload) => ({ latencyMs: Number(payload.latencyMs) }),
  stage: ({ latencyMs }) => pass({ grade: latencyMs < 1000 ? 'quick' : 'slow' }),
});
worker.on('end', ({ envelope }) => {
  console.log(envelope.route.map(({ tube }) => tube).join(' → '), envelope.payload.grade);
});

if (host) {
  // The envelope's steps lead through that tube. A proxy that fails the check goes to `stopped`, and never arrives here.
  await tubes.put('curl', createEnvelope({ host, port }, { steps: ['check:curl', 'grade:grade', 'done:located'] }));
  await once(worker, 'end', { signal: AbortSignal.timeout(60_000) });
  await worker.stop();
  tubes.close();
}
