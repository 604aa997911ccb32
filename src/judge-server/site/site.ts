// The test site. Each file is the same for every caller, so a checker can compare status, headers and body.
import { createHash } from 'node:crypto';
import type { SITE_PARTS } from '../../judge/protocol.js';
import { image, program, script, style } from './test-files.js';
import { notFoundPage, page } from './test-pages.js';

export interface SiteFile {
  name: string;
  status: number;
  headers: Record<string, string>;
  body: Buffer;
}

const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'cache-control': 'private, no-cache',
  // This keeps the bait inert for a person who opens the page.
  'content-security-policy':
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'none'; frame-ancestors 'none'",
  'x-frame-options': 'DENY',
  'x-xss-protection': '1; mode=block',
  'referrer-policy': 'no-referrer',
  'permissions-policy': 'camera=(), geolocation=(), microphone=()',
  // With any other age, a browser that had loaded the TLS page would no longer load the plain one.
  'strict-transport-security': 'max-age=0',
  'x-robots-tag': 'noindex, nofollow',
};

export const SITE: Record<(typeof SITE_PARTS)[number], SiteFile> = {
  page: file('index.html', page, PAGE_HEADERS),
  style: file('style.css', style, { 'content-type': 'text/css; charset=utf-8' }),
  script: file('app.js', script, { 'content-type': 'application/javascript; charset=utf-8' }),
  image: file('photo.png', image(), { 'content-type': 'image/png' }),
  download: file('setup.exe', program(), {
    'content-type': 'application/octet-stream',
    'content-disposition': 'attachment; filename="setup.exe"',
  }),
  missing: { ...file('missing.html', notFoundPage, PAGE_HEADERS), status: 404 },
};

function file(name: string, content: string | Buffer, ownHeaders: Record<string, string>): SiteFile {
  const body = Buffer.from(content);
  const headers = {
    'content-length': String(body.length),
    // Private, because no URL is asked for twice and a copy would only fill a proxy's cache.
    'cache-control': 'private, max-age=60',
    'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT',
    etag: `"${createHash('sha256').update(body).digest('hex').slice(0, 16)}"`,
    'x-content-type-options': 'nosniff',
    ...ownHeaders,
  };
  return { name, status: 200, headers, body };
}
