import { describe, expect, test } from 'vitest';
import { openLists } from '../../src/lists/read.js';
import { read, readAll, readWithWarnings, tempFile } from './helpers.js';
import { workbook, zip } from './workbook.js';

const BOTH = ['http 192.0.2.1 80', 'socks5 192.0.2.2 1080 ann|007'];
const URLS = ['http://192.0.2.1:80', 'socks5://ann:007@192.0.2.2:1080'];
const ROWS = [
  ['Host', 'Port', 'Type', 'User', 'Password'],
  ['192.0.2.1', 80, 'http'],
  ['192.0.2.2', 1080, 'socks5', 'ann', '007'],
];
const CLASH = `port: 7890
external-controller: 127.0.0.1:9090
dns:
  nameserver: [192.0.2.53:53]
login: &login { username: ann, password: 007 }
proxies:
  - { name: one, type: http, server: 192.0.2.1, port: 80, username: ~ }
  - name: two
    <<: *login
    type: socks5
    server: 192.0.2.2
    port: 1080
`;

test.each(
  Object.entries({
    Clash: CLASH,
    'Clash with a tab': CLASH.replaceAll('\n  - ', '\n\t- '),
    'Clash with a no-break space': CLASH.replace('port: 7890', 'port:\u00a07890'),
    'Clash in a fence': `My proxies:\n\n\`\`\`yaml\n${CLASH}\`\`\`\n`,
    'Clash in base64': btoa(CLASH),
    'YAML of strings': `proxies:\n- ${URLS.join('\n- ')}`,
    'blocks of named lines': `Host: 192.0.2.1\nPort: 80\nType: http\n\nHost: 192.0.2.2\nPort: 1080\nType: socks5\nUser: ann\nPassword: 007`,
    'V2Ray and sing-box': JSON.stringify({
      dns: { servers: [{ address: '192.0.2.53:53' }] },
      inbounds: [{ protocol: 'socks', address: '127.0.0.1', port: 1080 }],
      outbounds: [
        { protocol: 'http', settings: { servers: [{ address: '192.0.2.1', port: 80 }] } },
        { type: 'socks', version: '5', server: '192.0.2.2', server_port: 1080, users: [{ user: 'ann', pass: '007' }] },
        { type: 'direct' },
      ],
    }),
    Surge: `[General]\ndns-server = 192.0.2.53:53\n[Proxy]\nOff = direct\nA = http, 192.0.2.1, 80\nB = socks5, 192.0.2.2, 1080, ann, 007`,
    TOML: `[database]\nurl = "http://192.0.2.9:5984"\n[app]\nproxies = [\n  "${URLS[0]}",\n]\n[[proxy]]\nhost = "192.0.2.2"\nport = 1080\ntype = "socks5"\nuser = "ann"\npass = "007"`,
    'XML attributes': `<list><proxy type="http">192.0.2.1:80</proxy>
      <proxy type="socks5" host="192.0.2.2" port="1080"><auth user="ann" password="&#48;07"/></proxy></list>`,
    'XML settings': `<?xml version="1.0"?><settings><admin><host>192.0.2.9</host><port>22</port></admin>
      <proxies><x:proxy><![CDATA[${URLS[0]}]]></x:proxy><x:proxy>${URLS[1]}</x:proxy></proxies></settings>`,
    'XML lines': `<list>\n${URLS.join('\n')}\n</list>`,
    Markdown: `# Mine\n\nSome words.\n\n- \`${URLS[0]}\`\n\n~~~json\n["${URLS[1]}"]\n~~~\n`,
    'a Markdown table':
      'Host | Port | Type | User | Pass\n--- | --: | - | - | -\n**192.0.2.1** | 80 | http\n192.0.2.2 | 1080 | socks5 | ann | `007`',
    'wrapped base64': btoa(URLS.join('\r\n')).replace(/.{16}/g, '$&\n'),
    'base64 line by line': URLS.map(btoa).join('\n'),
    Python: `proxies = [('http', '192.0.2.1', 80), {'proxy': '${URLS[1]}', 'ok': True}]`,
    'a workbook': workbook({ Notes: [['Bought in May']], List: [['Values'], ...ROWS] }),
    'a workbook of one column': workbook({ One: ROWS.map((row) => [row.join(';')]) }),
  }),
)('%s', async (_, list) => {
  expect(await readWithWarnings(list)).toEqual(BOTH);
});

test('a PAC script gives the proxies in its strings, and not in its comments', async () => {
  const script = `var a = "PROXY 192.0.2.1:80; DIRECT"; // "PROXY 192.0.2.9:80"
    function FindProxyForURL(url, host) { return 'SOCKS5 ' + host; }`;
  expect(await read(script)).toEqual([BOTH[0], expect.stringMatching(/^line 2: the script computes/)]);
});

test('tls: true makes the proxy of a configuration https, but not that of an API', async () => {
  expect(await read('proxies:\n- {type: http, server: 192.0.2.1, port: 80, tls: true}')).toEqual([
    'https 192.0.2.1 80',
  ]);
  expect(await read('[{"type": "http", "ip": "192.0.2.1", "port": 80, "tls": true}]')).toEqual([BOTH[0]]);
});

test('XML is read in the code page that it names', async () => {
  const xml = '<?xml version="1.0" encoding="ISO-8859-2"?><proxy host="192.0.2.1" port="80" user="ann" pass="\xb3"/>';
  expect(await read(Buffer.from(xml, 'latin1'))).toEqual(['192.0.2.1 80 ann|ł']);
});

describe('a login in JSON', () => {
  const address = { host: '192.0.2.1', port: 80 };
  const login = { username: 'ann', password: 'pw' };

  test.each([
    [{ ...address, authentication: { basic: login } }, 0],
    [{ ...address, user: { name: 'ann', password: 'pw' } }, 0],
    [{ ...address, auth: btoa('ann:pw') }, 0],
    [{ proxy: address, credentials: login }, 0],
    [{ ...address, options: login }, 1],
    [{ ...login, proxies: [address] }, 1],
  ])('is found in %j, with %i warnings', async (value, warnings) => {
    const lines = await readWithWarnings(JSON.stringify(value));
    expect([lines[0], lines.length - 1]).toEqual(['192.0.2.1 80 ann|pw', warnings]);
  });

  test('goes only to the proxy that it is filed under', async () => {
    const profile = { auth: { second: login }, first: { ...address, port: 81 }, second: address };
    expect(await read(JSON.stringify(profile))).toEqual(['192.0.2.1 81', '192.0.2.1 80 ann|pw']);
  });
});

test('a workbook keeps shared and rich text, gaps, and the zeros that a format shows', async () => {
  const rows = `<row r="3"><c r="B3" t="s"><v>0</v></c><c r="D3"><v>8.0E1</v></c><c t="s"><v>1</v></c><c s="1"><v>7</v></c></row>
    <row r="9"><c t="s"><v>0</v></c><c><f>A1</f></c></row>`;
  const strings = ['<t>192.0.2.1</t>', '<r><t>a</t></r><r><t>nn</t></r><rPh><t>x</t></rPh>'];
  const styles = '<numFmt numFmtId="164" formatCode="000"/><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs>';
  expect(await read(workbook({ One: rows, Two: [] }, { strings, styles }))).toEqual([
    '192.0.2.1 80 ann|007',
    expect.stringMatching(/^line 9: sheet "One": a formula has no value/),
  ]);
});

test('protocols that cannot be checked are counted and named, each at its line', async () => {
  const others = ['vmess', 'ss', 'vmess', 'newfangled'].map(
    (type) => `  - {type: ${type}, server: a.example, port: 1}`,
  );
  const lines = [];
  const reading = await openLists([tempFile(CLASH + others.join('\n'))], { onSkip: ({ line }) => lines.push(line) });
  for await (const batch of reading.batches) expect(batch).toHaveLength(2);
  expect(Object.fromEntries(reading.unsupported)).toEqual({ vmess: 2, ss: 1, newfangled: 1 });
  expect(lines).toEqual([13, 14, 15, 16]);
});

test.each([
  [btoa('vmess://abcd\nvmess://efgh\ntrojan://pw@a.example:443#x'), 'it has 2 vmess, 1 trojan'],
  ['external-controller: 127.0.0.1:9090\nproxies: []', 'it is YAML, in which no proxy was found'],
  ['<html><body>Please log in</body></html>', 'it is a web page, in which no proxy was found'],
  ['proxies:\n  - server: a.example\n    password: @987654', ':3: it is not valid YAML'],
  ['proxies:\n  - server: a.example\n    password: !987654', ':3: a value that starts with !'],
  ['<list>\n<proxy><host>192.0.2.1</host><pass>987654', ':2: it is not valid XML'],
  ['<!DOCTYPE a [<!ENTITY b "987654">]><list/>', 'defines entities'],
  ['[Interface]\nDNS = 192.0.2.53\n[Peer]\nEndpoint = 192.0.2.1:51820', 'WireGuard'],
  ['client\ndev tun\nremote 192.0.2.1 1194', 'OpenVPN'],
  ['{\\rtf1 192.0.2.1:80}', 'RTF'],
  [zip({ 'list.txt': '192.0.2.1:80' }), 'zip archive: unpack it'],
  [zip({ 'content.xml': '' }), 'OpenDocument'],
  [zip({ 'word/document.xml': '' }), 'Word document'],
])('a list that gives no proxy is not called empty (case %#): $1', async (list, words) => {
  const { message } = await readAll([tempFile(list)]).catch((error) => error);
  expect(message).toContain(words);
  expect(message).not.toContain('987654');
});
