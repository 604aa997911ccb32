/*
 * beanstalkd shows only the first job of each state, so the way to see the next is to take the first away for a
 * moment. These walks do that, and leave each job in its place, with its id, priority and body.
 */
import type { Endpoint } from '../../common/endpoint.js';
import type { TubeInfo } from './admin.js';
import { Connection } from './queue-connection.js';

/** The server searches all that a connection holds at each release, so many jobs are spread over many connections. */
const HELD_PER_CONNECTION = 500;
const MAX_CONNECTIONS = 200;

/** Reserves a tube's ready jobs and releases them. That writes nothing, and they come back by themselves if we die. */
export async function readyIds(server: Endpoint, tube: TubeInfo): Promise<number[]> {
  const share = Math.max(HELD_PER_CONNECTION, Math.ceil(tube.ready / MAX_CONNECTIONS));
  const holders: { connection: Connection; ids: number[] }[] = [];
  try {
    for (let left = tube.ready; left > 0; left -= share) {
      const holder = { connection: await Connection.open(server), ids: [] as number[] };
      holders.push(holder);
      holder.ids = await (tube.paused ? reserveById : reserve)(holder.connection, tube.name, Math.min(left, share));
      if (holder.ids.length < share) break;
    }
  } finally {
    for (const { connection, ids } of holders) {
      await Promise.allSettled(ids.map((id) => release(connection, id)));
      connection.close();
    }
  }
  return holders.flatMap(({ ids }) => ids);
}

/** Buries each of a tube's buried jobs again, which moves it to the back. After a whole round the order is as it was. */
export async function buriedIds(server: Endpoint, tube: TubeInfo): Promise<number[]> {
  const connection = await Connection.open(server);
  const ids = new Set<number>();
  try {
    for (;;) {
      const { status, id } = await connection.sendTo(tube.name, 'peek-buried');
      if (status !== 'FOUND' || ids.has(id)) return [...ids];
      ids.add(id);
      const stats = await connection.stats(`stats-job ${id}`);
      // Both commands leave in one write, so that our death cannot come between them.
      if (stats?.state === 'buried')
        await Promise.all([connection.send(`reserve-job ${id}`), connection.send(`bury ${id} ${stats.pri ?? 0}`)]);
    }
  } finally {
    connection.close();
  }
}

async function reserve(connection: Connection, tube: string, amount: number): Promise<number[]> {
  await connection.send(`watch ${tube}`);
  if (tube !== 'default') await connection.send('ignore default');
  const replies = await Promise.all(Array.from({ length: amount }, () => connection.send('reserve-with-timeout 0')));
  // A connection that watches a tube is counted as one of its workers.
  await Promise.all([connection.send('watch default'), tube !== 'default' && connection.send(`ignore ${tube}`)]);
  return replies.filter(({ status }) => status === 'RESERVED').map(({ id }) => id);
}

/** A paused tube hands out no job unless it is asked for by id. */
async function reserveById(connection: Connection, tube: string, amount: number): Promise<number[]> {
  const ids: number[] = [];
  while (ids.length < amount) {
    const { status, id } = await connection.sendTo(tube, 'peek-ready');
    if (status !== 'FOUND') break;
    if ((await connection.send(`reserve-job ${id}`)).status === 'RESERVED') ids.push(id);
  }
  return ids;
}

async function release(connection: Connection, id: number): Promise<void> {
  const priority = (await connection.stats(`stats-job ${id}`))?.pri;
  if (priority !== undefined) await connection.send(`release ${id} ${priority} 0`);
}
