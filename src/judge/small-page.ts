/*
 * The test page. Its parts are the same for every caller, so a checker can compare them byte for byte.
 * They are told apart by `?part=`, which lets the judge live under any path.
 */

const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>proxybus judge</title>
<link rel="icon" href="data:,">
<style>
body { font: 20px/1.6 system-ui, sans-serif; margin: 3rem auto; max-width: 34rem; padding: 0 1rem; color: #1c2430 }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.3rem 2rem }
dt { color: #5b6675 }
dd { margin: 0; font-weight: 600 }
</style>
</head>
<body>
<h1><img id="image" src="?part=image" alt="" width="32" height="32"> proxybus judge</h1>
<dl>
<dt>Exit address</dt><dd id="exit">…</dd>
<dt>Time zone</dt><dd id="zone">…</dd>
<dt>Local time</dt><dd id="time">…</dd>
<dt>WebSocket</dt><dd id="socket">…</dd>
</dl>
<script src="?part=script"></script>
</body>
</html>
`;

// `window.judged` resolves to { reply, image, websocket }. `reply` is the judge's JSON as text, or null.
const script = `window.judged = (async () => {
  const show = (id, text) => (document.getElementById(id).textContent = text);
  show('zone', Intl.DateTimeFormat().resolvedOptions().timeZone);
  show('time', new Date().toTimeString());

  const query = new URLSearchParams(location.search);
  query.delete('part');
  const [reply, image, websocket] = await Promise.all([
    fetch('?' + query).then((response) => (response.ok ? response.text() : null)).catch(() => null),
    document.getElementById('image').decode().then(() => true, () => false),
    new Promise((resolve) => {
      const socket = new WebSocket(new URL('?part=socket', location.href).href.replace(/^http/, 'ws'));
      const word = String(Math.random());
      socket.onopen = () => socket.send(word);
      socket.onmessage = ({ data }) => (resolve(data === word), socket.close());
      socket.onclose = () => resolve(false);
      setTimeout(resolve, 8000, false);
    }),
  ]);
  show('exit', /"origin":"([^"]*)"/.exec(reply)?.[1] ?? 'unknown');
  show('socket', websocket ? 'works' : 'blocked');
  return { reply, image, websocket };
})();
`;

const image = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" width="32" height="32">
<rect width="32" height="32" rx="7" fill="#1f6feb"/>
<path d="M8 17l5 5 11-12" fill="none" stroke="#fff" stroke-width="3.5"/>
</svg>
`;

export const PARTS = new Map([
  ['page', { type: 'text/html; charset=utf-8', body: html }],
  ['script', { type: 'application/javascript; charset=utf-8', body: script }],
  ['image', { type: 'image/svg+xml', body: image }],
]);
