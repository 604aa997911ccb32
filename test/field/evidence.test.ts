// What a Result says about its verdict, and what it must never say.
import { X509Certificate } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { testAuthority } from '../browser/authority.js';
import { checkAll } from '../support/checking.js';
import { runCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { always, changing, droppingHeader, injecting, isHtml, replacing, settingHeaders } from './support/edits.js';
import { HANDLED, intercept, rawReply, refusingAll, webProxy } from './support/proxies.js';
import { bothWays, checkTogether, described, listedAs, newPlace, saying } from './support/together.js';

const { own } = useScope('all');
let judge, forged;

beforeAll(async () => {
  judge = await own(testJudge());
  forged = await (await testAuthority()).issue('forged.example');
});

const refusing =
  (...reply) =>
  (place) =>
    refusingAll(place, rawReply(...reply));
const refusingConnect = (place) =>
  webProxy(place, {
    onConnect: (_target, client) => (client.end(rawReply('403 Port Not Allowed', 'ask support')), HANDLED),
  });

describe('evidence', () => {
  checkTogether(
    () => ({ ...bothWays(judge), timeout: 6 }),
    [
      ['shows what was added', injecting(always), { words: saying('ads.example/planted.js') }],
      ['shows what was removed', replacing(/<marquee>.*?<\/marquee>/, ''), { words: saying('Sale ends soon') }],
      [
        'shows what was swapped in',
        replacing(/1BitcoinEater\w+/g, '1ThiefThiefThiefThiefThiefThiefXyz', isHtml),
        { words: saying('ThiefThief', 'BitcoinEater') },
      ],
      [
        'clips a long addition',
        changing(isHtml, (reply) => (reply.body += `<p>planted ${'text '.repeat(2000)}</p>`)),
        { words: saying('planted', /^.{0,2000}$/s) },
      ],
      [
        'shows an added header',
        settingHeaders({ 'set-cookie': 'track=17' }),
        { words: saying(/set-cookie/i, 'track=17') },
      ],
      ['names a dropped header', droppingHeader('x-frame-options'), { words: saying(/x-frame-options/i) }],
      [
        "gives a forged certificate's subject, issuer and fingerprint",
        (place) => webProxy(place, { onConnect: (_target, client) => intercept(client, forged) }),
        () => {
          const fingerprint = new RegExp(new X509Certificate(forged.cert).fingerprint256.replaceAll(':', ':?'), 'i');
          return { words: saying('forged.example', 'test authority', fingerprint) };
        },
      ],
      [
        "gives a refusal's status line, and its words without their markup",
        refusing(
          '403 Country Blocked',
          `<html><head><style>${'p{color:red}'.repeat(50)}</style></head><body><p>Your plan lacks Peru</p>`,
          ['Content-Type: text/html'],
        ),
        { words: saying('403 Country Blocked', 'Your plan lacks Peru') },
        listedAs('http://'),
      ],
      [
        'gives the words of a refusal that has them in a header',
        refusing('407 Proxy Authentication Required', '', ['X-Proxy-Error: zone is suspended']),
        { words: saying('zone is suspended') },
        listedAs('http://ann:secret@'),
      ],
      [
        'gives the words of a refused CONNECT',
        refusingConnect,
        { tunnel: false, words: saying('403 Port Not Allowed') },
      ],
      [
        'holds no control characters',
        refusing('403 No', 'go \x1b[2J\x07away\r\nnow'),
        { words: saying('away', /^\P{Cc}*$/u) },
        listedAs('http://'),
      ],
    ],
  );
});

describe('a password that the proxy repeats', () => {
  const PASSWORD = 'Zq7Xw/K9v@Jy4 Tr8Lm2';
  const FORMS = [PASSWORD, encodeURIComponent(PASSWORD), Buffer.from(`ann:${PASSWORD}`).toString('base64')];
  const BEGINNINGS = new RegExp(`${PASSWORD.slice(0, 4)}|${FORMS[2].slice(0, 10)}`);
  const lineFor = ({ address }) => `http://ann:${encodeURIComponent(PASSWORD)}@${address}`;
  const WAYS = [
    (text) => refusing('407 No', text),
    (text) => refusing(`403 ${text}`),
    (text) => (place) => refusingAll(place, `${text}\r\n`),
    (text) => changing(isHtml, (reply) => (reply.body += text)),
    (text) => settingHeaders({ 'set-cookie': text }),
    (text) => (place) => webProxy(place, { onRequest: ({ headers }) => (headers.via = text) }),
  ];
  /** The password comes again and again, so that some shift puts it across any place where the text is clipped. */
  const repeated = (form, shift) => `${'.'.repeat(shift)}${`${form} `.repeat(60)}`.trim();

  it('shows in no form, wherever the text is clipped', async () => {
    const texts = FORMS.flatMap((form) => [0, 7, 14].map((shift) => repeated(form, shift)));
    const proxies = await Promise.all(WAYS.flatMap((way) => texts.map((text) => own(way(text)(newPlace())))));

    const words = (await checkAll(proxies.map(lineFor), bothWays(judge))).map((result) => described(result).words);
    expect(words.filter(Boolean)).toHaveLength(proxies.length);
    expect(words.filter((text) => BEGINNINGS.test(text))).toEqual([]);
  });

  it.each([0, 2, 3])('is not in what explain prints, or in the record (way %i)', async (index) => {
    const proxy = await own(WAYS[index](repeated(FORMS.join(' '), 0))(newPlace()));
    const explain = (...flags) => runCli(['explain', lineFor(proxy), ...judge.flags, '--stages', 'curl', ...flags]);
    const [text, json] = await Promise.all([explain(), explain('--json')]);

    expect(text.stdout).toContain(proxy.address);
    expect(text.stdout + text.stderr).not.toMatch(BEGINNINGS);
    expect(JSON.stringify(JSON.parse(json.stdout).record)).not.toMatch(BEGINNINGS);
  });
});
