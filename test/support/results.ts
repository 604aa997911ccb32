// Results, backups and databases that a test makes up.
import { endLine, headerLine, jobLine } from '../../src/bus/backup/backup-file.js';
import { createEnvelope } from '../../src/bus/envelope.js';
import { blankResult, verdict } from '../../src/result/result.js';

export function working(port: number, fields = {}) {
  const proxy = { scheme: null, host: '192.0.2.1', port, user: null, pass: null, ...fields };
  const found = { status: 'ok', protocols: ['http'], exitIp: `198.51.100.${port % 250}`, latencyMs: port };
  return { ...blankResult(proxy), ...found, checkedAt: new Date().toISOString(), ...fields };
}

export function failed(port: number, reason, fields = {}) {
  return { ...working(port, { protocols: [], exitIp: null, latencyMs: null }), ...verdict(reason, 'why'), ...fields };
}

/** A backup of finished jobs, given as `{ group: results }`. */
export function backupOf(groups: Record<string, object[]>): string {
  const lines = Object.entries(groups).flatMap(([group, results]) =>
    results.map((result) => {
      const body = Buffer.from(JSON.stringify(createEnvelope(result, { steps: ['done:located'], group })));
      return jobLine({ tube: 'located', priority: 1024, ttr: 60, delay: 0, state: 'ready', body });
    }),
  );
  return headerLine() + lines.join('') + endLine(lines.length);
}

/** An IPv4 mmdb file that gives one entry for every address. Its search tree is one node, with both branches at the data. */
export function mmdbOf(type: string, entry: object, builtAt = new Date()): Buffer {
  const metadata = {
    ...{ node_count: 1, record_size: 24, ip_version: 4, database_type: type },
    ...{ binary_format_major_version: 2, build_epoch: Math.floor(builtAt.getTime() / 1000) },
  };
  const marker = Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1');
  return Buffer.concat([Buffer.of(0, 0, 17, 0, 0, 17), Buffer.alloc(16), encode(entry), marker, encode(metadata)]);
}

function encode(value): Buffer {
  const head = (type: number, size: number) =>
    Buffer.from(size < 29 ? [(type << 5) | size] : [(type << 5) | 29, size - 29]);
  if (typeof value === 'string') return Buffer.concat([head(2, Buffer.byteLength(value)), Buffer.from(value)]);
  if (typeof value === 'object')
    return Buffer.concat([head(7, Object.keys(value).length), ...Object.entries(value).flat().map(encode)]);
  const whole = Number.isInteger(value);
  const bytes = Buffer.alloc(whole ? 4 : 8);
  bytes[whole ? 'writeUInt32BE' : 'writeDoubleBE'](value);
  return Buffer.concat([head(whole ? 6 : 3, bytes.length), bytes]);
}
