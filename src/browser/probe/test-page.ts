import { createHash } from 'node:crypto';

/** The parts of our judge's test page, by the value of `?part=`. Chrome is handed no other bytes to run. */
export const TEST_PAGE = new Map([
  [
    'page',
    { type: 'text/html; charset=utf-8', sha256: '4f862ed84689c26fce1f34acee1d9a0c2eed00c640249c90430f542d5b1f52b9' },
  ],
  [
    'script',
    {
      type: 'application/javascript; charset=utf-8',
      sha256: '8cf2fe4f01c42b956a5579caf3f1628d64611ba8e449cad7c140d1d2a0657dbb',
    },
  ],
  ['image', { type: 'image/svg+xml', sha256: '1412dcc7f95659b71849ec5cb6419927307f579c8837c2017a1f116c429ffe02' }],
]);

export function sha256(body: Buffer | string): string {
  return createHash('sha256').update(body).digest('hex');
}
