import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { backupText } from '../../bus/backup/backup.js';
import { restoreBackup } from '../../bus/backup/restore.js';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { checkedTube } from '../../bus/beanstalk/beanstalk-tubes.js';
import { Semaphore } from '../../common/semaphore.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { readBody, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';

/** It is held in memory, since it is read twice and has passwords in it. */
const MAX_BACKUP_BYTES = 128 * 1024 * 1024;

export function backupRoutes({ queue }: Context): Route[] {
  const restores = new Semaphore(1);
  return [
    route({
      method: 'GET',
      path: '/api/backup',
      about: 'A backup of the queue, with passwords',
      fields: { tube: is.several(is.text).optional().describe('only this tube; may be repeated') },
      passwords: true,
      answer: 'The backup, as a download',
      async handle({ input, reply }) {
        const tubes = input.tube?.map(checkedTube);
        const admin = await QueueAdmin.connect(queue);
        return reply
          .type('application/x-ndjson')
          .header('content-disposition', 'attachment; filename="proxybus-backup.jsonl"')
          .send(Readable.from(backupText(admin, tubes)).on('close', () => admin.close()));
      },
    }),
    route({
      method: 'POST',
      path: '/api/restore',
      about: 'Queues the jobs of a backup again, except those that are on the queue',
      body: { about: 'The backup', maxBytes: MAX_BACKUP_BYTES },
      answer: shapes.restored,
      handle: ({ request }) =>
        restores.run(async () => {
          const body = await readBody(request, MAX_BACKUP_BYTES, 'use `proxybus restore` for a larger backup');
          return QueueAdmin.use(queue, (admin) => restoreBackup(admin, () => Readable.from(paced(body)), 'the file'));
        }),
    }),
  ];
}

/** Lets other requests be answered between the pieces. */
async function* paced(pieces: readonly Buffer[]): AsyncGenerator<Buffer> {
  for (const piece of pieces) yield setImmediate(piece);
}
