// How the record of a check is packed for the `records` table.
import { deflateRawSync, inflateRawSync } from 'node:zlib';

/**
 * What most dead proxies' records say. With it as zlib's dictionary, such a record takes a few dozen bytes. Stored
 * records cannot be read without it, so it is part of the file's format: never edit it.
 */
const DICTIONARY = Buffer.from(
  '"judges":{"https://":{"ours":false,"fronted":true,"named":true,"delayMs":0,"headers":"all","provesFresh":true,' +
    '"parts":[],"siteLimit":null}},"end":{"kind":"response","status":200,"match":"same","words":"' +
    '"end":{"kind":"other-protocol","expected":"SOCKS5","text":"HTTP/1.1 ' +
    '{"client":"socket","scheme":"socks5","route":"tunnel","judge":"https://' +
    '"phases":{"tcp":0},"reached":"tcp","silentMs":15000,"end":{"kind":"deadline","afterMs":15000,"bytes":0}}],' +
    '"controls":[{"of":"our-side","startMs":0,"endMs":15000,"cause":null},{"of":"judge","judge":"http://' +
    '{"version":1,"timeoutMs":15000,"hasLogin":false,"observations":[{"client":"socket","scheme":"http",' +
    '"route":"forward","judge":"http://","asked":"reply","startMs":0,"endMs":1,"phases":{},"reached":"nothing",' +
    '"end":{"kind":"errno","code":"ECONNREFUSED"}}],"controls":[],"judges":{},"ownAddresses":[],"bytes":0,' +
    '"rule":"closed-port"}',
);
/** Setting zlib up is most of the work for so short a text, and smaller tables make that quicker. */
const OPTIONS = { dictionary: DICTIONARY, windowBits: 13, memLevel: 4, chunkSize: 2048 };

export function packRecord(record: unknown): Buffer {
  return deflateRawSync(JSON.stringify(record), OPTIONS);
}

export function unpackRecord(packed: Uint8Array): unknown {
  return JSON.parse(inflateRawSync(packed, OPTIONS).toString());
}
