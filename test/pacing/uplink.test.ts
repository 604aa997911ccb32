// With the judge on this machine, its controls never leave the machine. No socket is opened here.
import { expect, it } from 'vitest';
import { Uplink } from '../../src/pacing/uplink.js';

const [FAR, OTHER, NEAR] = ['93.184.1.1', '93.184.1.2', '192.168.1.9'].map((host) => ({ host, port: 80 }));

function uplinkWhere(answers: boolean) {
  const dialled = [];
  const uplink = new Uplink(async ({ host }) => (dialled.push(host), answers));
  return {
    uplink,
    dialled,
    reaches: ({ host }) => uplink.reaches(host, performance.now() - 100, performance.now() - 50),
  };
}

it('knows nothing while only nearer ports have answered', async () => {
  const { uplink, reaches } = uplinkWhere(true);
  uplink.noteAnswer({ host: '127.0.0.1', port: 80 });
  expect([await reaches(NEAR), await reaches({ host: '127.0.0.5' })]).toEqual([null, true]);
  uplink.noteAnswer(NEAR);
  expect([await reaches(NEAR), await reaches(FAR)]).toEqual([true, null]);
});

it('takes a fresh answer from as far away, and dials nothing', async () => {
  const { uplink, dialled, reaches } = uplinkWhere(false);
  uplink.noteAnswer(OTHER);
  expect([await reaches(FAR), dialled]).toEqual([true, []]);
});

it.each([true, false])('otherwise asks the last port that answered, once for all checks: %s', async (answers) => {
  const { uplink, dialled, reaches } = uplinkWhere(answers);
  uplink.noteAnswer(OTHER, 5000);
  expect([await Promise.all([reaches(FAR), reaches(FAR)]), dialled]).toEqual([[answers, answers], [OTHER.host]]);
});
