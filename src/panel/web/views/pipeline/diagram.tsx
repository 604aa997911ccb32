import type { Tube } from '../../../shapes.js';
import { count, grouped, NONE, perSecond } from '../../lib/format.js';
import { rateOf } from '../../lib/live.js';
import { usePanel } from '../../lib/panel.js';
import { linkTo } from '../../lib/place.js';
import { Badge } from '../../parts/basics.js';
import { jobsIn, stageNamed, tubeNamed } from '../queues/tubes.js';

const ENDINGS = [
  { name: 'located', tone: 'ok', about: 'passed every stage' },
  { name: 'stopped', tone: 'unsafe', about: 'failed a check' },
  { name: 'errors', tone: 'dead', about: 'our side failed' },
];

export function Diagram() {
  const { live, setup } = usePanel();
  const jobs = (name: string) => (live.problem ? NONE : grouped(jobsIn(tubeNamed(live, name))));
  const history = tubeNamed(live, 'history');
  return (
    <div class="diagram">
      {setup.stages.map((name) => (
        <Stage key={name} tube={stageNamed(live, name)} />
      ))}
      <div class="endings">
        {ENDINGS.map(({ name, tone, about }) => (
          <a key={name} href={linkTo('queues', { tube: name })} data-tone={tone}>
            <strong class="dotted">{name}</strong>
            <span class="muted">{about}</span>
            <b>{jobs(name)}</b>
          </a>
        ))}
        <a href={linkTo('queues', { tube: 'history' })} data-tone="unknown">
          <strong class="dotted">history</strong>
          <span class="muted">
            {history.ready > 0 && history.workers === 0 ? 'has no worker' : 'still to be saved'}
          </span>
          <b>{jobs('history')}</b>
        </a>
      </div>
    </div>
  );
}

function Stage({ tube }: { tube: Tube }) {
  const { live } = usePanel();
  const { name, ready, delayed, reserved, buried, workers, paused } = tube;
  const rate = rateOf(live.samples, name);
  const { stopped = 0, errors = 0 } = live.failures[name] ?? {};
  const isBlocked = live.waits.some((wait) => wait.tube === name) && workers > 0;
  const known = (text: string) => (live.problem ? NONE : text);
  const figures = {
    Running: grouped(reserved),
    Rate: perSecond(rate),
    Stopped: grouped(stopped),
    Errors: grouped(errors),
  };
  return (
    <>
      <a class="stage" href={linkTo('queues', { tube: name })} aria-label={`Stage ${name}`}>
        <header>
          <strong>{name}</strong>
          {!live.problem && (
            <Badge tone={paused ? 'unsafe' : isBlocked ? 'dead' : workers > 0 ? 'ok' : ready > 0 ? 'dead' : 'unknown'}>
              {paused ? 'paused' : isBlocked ? 'blocked' : workers > 0 ? count(workers, 'worker') : 'no worker'}
            </Badge>
          )}
        </header>
        <p>
          <b>{known(grouped(ready + delayed))}</b>
          <span class="muted">
            waiting{delayed > 0 && `, ${grouped(delayed)} delayed`}
            {buried > 0 && ` · ${grouped(buried)} buried`}
          </span>
        </p>
        <dl>
          {Object.entries(figures).map(([figure, value]) => (
            <div key={figure}>
              <dt>{figure}</dt>
              <dd>{known(value)}</dd>
            </div>
          ))}
        </dl>
      </a>
      <span class="arrow" data-flowing={rate > 0} />
    </>
  );
}
