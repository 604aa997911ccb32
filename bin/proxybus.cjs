#!/usr/bin/env node
// CommonJS, because the thread pool that name look-ups share is sized before the first ES module loads.
process.env.UV_THREADPOOL_SIZE ??= '64';

const launch = (argv) => import('../dist/bundle/main.js').then(({ main }) => main(argv));

module.exports = launch;
if (require.main === module) launch(process.argv.slice(2));
