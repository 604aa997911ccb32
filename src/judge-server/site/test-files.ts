// The test site's other files. Like its pages, they look real and do nothing.
import { crc32, deflateSync } from 'node:zlib';

export const style = `/* Example Outfitters: main style sheet */

body {
    margin: 0px auto;
    max-width: 960px;
    font-family: Helvetica, Arial, sans-serif;
    color: #222222;
    background-color: #ffffff;
}

a:link,
a:visited {
    color: #1f6feb;
}

/* Adverts */
.ad,
.banner,
.adsbygoogle {
    display: block;
    min-height: 60px;
    background-image: url("https://cdn.example.com/images/banner.png");
}

/* Catalogue */
.product {
    padding: 8px 0px 8px 0px;
    border-bottom: 1px solid #dddddd;
}

.price {
    font-weight: bold;
}

#login input[type="password"] {
    width: 200px;
}
`;

export const script = `/*
 * Example Outfitters: main script. It defines functions and calls none of them.
 */
var shop = {
    api: "https://api.example.com/v1/",
    contact: "sales@example.com",
    google_ad_client: "ca-pub-0000000000000000",
    analytics: "UA-00000000-1",
    affiliate: "https://shop.example.com/dp/B000000010?tag=example-20",
    bitcoin: "1BitcoinEaterAddressDontSendf59kuE",
    ethereum: "0x000000000000000000000000000000000000dEaD"
};

// Sends the login form.
function logIn(form) {
    var request = new XMLHttpRequest();
    request.open("POST", "https://www.example.com/account/login");
    request.send(new FormData(form));
    return false;
}

// Shows an offer when the visitor leaves.
function offerOnExit() {
    window.onunload = function () {
        window.open("https://ads.example.net/popup.html", "offer", "width=400,height=300");
    };
}

// Loads the adverts.
function loadAdverts() {
    var tag = document.createElement("script");
    tag.src = "https://ads.example.net/pagead/show_ads.js";
    document.body.appendChild(tag);
    document.cookie = "from=" + encodeURIComponent(document.referrer);
}

function welcome() {
    document.addEventListener("DOMContentLoaded", loadAdverts);
}
`;

const WIDTH = 320;
const HEIGHT = 200;
const THREADS = ['1f6feb', 'f2c14e', 'd1495b', 'ffffff', '14a05a'].map((colour) => Buffer.from(colour, 'hex'));

/**
 * A true-colour PNG of a woven pattern. A proxy that converts images or reduces their colours changes it. One that
 * only packs them again and keeps the smaller file, as ziproxy does by default, finds nothing to gain: the pattern is
 * far larger as a JPEG, and packs best without the row filters that PNG libraries apply.
 */
export function image(): Buffer {
  const thread = (x: number, y: number) => ((x >> 1) * ((y % 20) + 1) + (x >> 5) + (y >> 3)) % THREADS.length;
  const noFilter = Buffer.of(0);
  const rows = Array.from({ length: HEIGHT }, (_, y) =>
    Buffer.concat([noFilter, ...Array.from({ length: WIDTH }, (_, x) => THREADS[thread(x, y)] ?? noFilter)]),
  );
  const eightBitRgb = Buffer.of(8, 2, 0, 0, 0);
  return Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    pngChunk('IHDR', Buffer.concat([uint32(WIDTH), uint32(HEIGHT), eightBitRgb])),
    pngChunk('IDAT', deflateSync(Buffer.concat(rows), { level: 9 })),
    pngChunk('IEND', Buffer.alloc(0)),
  ]);
}

/** Begins as a Windows program does, which is what file-type tests read. It has no sections, so it cannot run. */
export function program(): Buffer {
  const file = Buffer.alloc(4096);
  const peHeaderAt = 0x80;
  file.write('MZ\x90', 0, 'latin1');
  file.writeUInt16LE(0x40, 0x18); // Where the relocation table is. Every program newer than DOS says 0x40.
  file.writeUInt32LE(peHeaderAt, 0x3c);
  file.write('This program cannot be run in DOS mode.\r\r\n$', 0x4e);
  file.write('PE\0\0', peHeaderAt);
  file.writeUInt16LE(0x014c, peHeaderAt + 4); // Machine: x86.
  file.writeUInt16LE(0x00e0, peHeaderAt + 20); // Size of the optional header.
  file.writeUInt16LE(0x0102, peHeaderAt + 22); // Flags: executable, 32-bit.
  file.writeUInt16LE(0x010b, peHeaderAt + 24); // Format: PE32.
  file.write('This is a test file of the proxybus judge. It holds no code.', 0x200);
  return file;
}

function pngChunk(type: string, data: Buffer): Buffer {
  const content = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), content, uint32(crc32(content))]);
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
