import { useState } from 'preact/hooks';
import type { Tube } from '../../../shapes.js';
import { call } from '../../lib/api.js';
import { count, grouped } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { linkTo, type Params } from '../../lib/place.js';
import { Action } from '../../parts/action.js';
import { Badge, Card, Empty, Problem } from '../../parts/basics.js';
import { Backups } from './backups.js';
import { JobList } from './jobs.js';
import { allTubes, jobsIn, lossIn, pathOf, tubeNamed } from './tubes.js';

export function Queues({ params }: { params: Params }) {
  const { live } = usePanel();
  const tubes = allTubes(live);
  // What most likely needs looking at, as it stood when the view was opened.
  const [usual] = useState(() => [tubeNamed(live, 'errors'), ...tubes].find((tube) => jobsIn(tube) > 0)?.name);
  const chosen = tubeNamed(live, params.tube ?? usual ?? 'errors');
  if (live.problem) {
    return (
      <>
        <Problem message={live.problem} />
        <Card title="Tubes">
          <Empty title="Tubes show once beanstalkd answers" />
        </Card>
      </>
    );
  }

  return (
    <div class="sidebar">
      <Card title="Tubes">
        <nav class="tubes" aria-label="Tubes">
          {tubes.map((tube) => (
            <a key={tube.name} href={linkTo('queues', { tube: tube.name })} aria-current={tube.name === chosen.name}>
              <span class="clipped">{tube.name}</span>
              {tube.paused && <Badge tone="unsafe">paused</Badge>}
              {tube.buried > 0 && <Badge tone="dead">{grouped(tube.buried)} buried</Badge>}
              <b data-zero={jobsIn(tube) === 0}>{grouped(jobsIn(tube))}</b>
            </a>
          ))}
        </nav>
        <Backups />
      </Card>
      <TubeCard key={chosen.name} tube={chosen} />
    </div>
  );
}

function TubeCard({ tube }: { tube: Tube }) {
  const { name, paused, workers } = tube;
  const [changes, setChanges] = useState(0);
  const changed = () => setChanges((done) => done + 1);
  const path = pathOf(name);
  const empty = jobsIn(tube) === 0;

  async function togglePause() {
    await call('POST', `${path}/${paused ? 'resume' : 'pause'}`);
    return `${paused ? 'Resumed' : 'Paused'} ${name}`;
  }
  async function retry() {
    const { retried } = await call<{ retried: number }>('POST', `${path}/retry`).finally(changed);
    return `Sent ${count(retried, 'job')} round again`;
  }
  async function clear() {
    const { deleted, held } = await call<{ deleted: number; held: number }>('DELETE', `${path}/jobs`).finally(changed);
    return `Deleted ${count(deleted, 'job')}${held > 0 ? `; workers hold ${grouped(held)}` : ''}`;
  }

  const states = (['ready', 'delayed', 'reserved', 'buried'] as const).filter((state) => tube[state] > 0);
  const note = [
    ...states.map((state) => `${grouped(tube[state])} ${state}`),
    ...(workers > 0 ? [count(workers, 'worker')] : []),
  ];
  const outcome = `Its ${count(jobsIn(tube), 'job')} will be deleted. ${lossIn(name)}`;
  const actions = (
    <>
      <Action run={togglePause} disabled={empty && workers === 0 && !paused}>
        {paused ? 'Resume' : 'Pause'}
      </Action>
      <Action run={retry} disabled={empty}>
        Retry failed
      </Action>
      <Action run={clear} disabled={empty} ask={{ question: `Clear the tube ${name}?`, outcome }}>
        Clear
      </Action>
    </>
  );
  return (
    <Card title={name} note={note.join(' · ')} actions={actions}>
      <JobList key={changes} tube={tube} />
    </Card>
  );
}
