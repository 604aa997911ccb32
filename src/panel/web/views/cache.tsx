import type { CacheState } from '../../shapes.js';
import { call, useApi } from '../lib/api.js';
import { ago, bytes, count, grouped, percent, printable, span } from '../lib/format.js';
import { useTicks } from '../lib/time.js';
import { Action } from '../parts/action.js';
import { Card, Empty, Facts, Figure, Problem } from '../parts/basics.js';

const ASK = {
  question: 'Flush our keys?',
  outcome: "Time zones will be looked up again, and --skip-recent forgets what was checked. Other programs' keys stay.",
};

export function Cache() {
  const { data, error, reload } = useApi<CacheState>('cache', useTicks(2000));
  if (!data) return error ? <Problem message={error} /> : null;
  const { address, problem, stats, flushedAt } = data;
  if (!stats) {
    return (
      <>
        {problem && <Problem message={problem} />}
        <Card title="Memcached">
          {problem ? (
            <Empty title="Figures show once Memcached answers">Checks go on without it meanwhile.</Empty>
          ) : (
            <Empty title="No Memcached was named">
              Pass <code>--cache HOST:PORT</code>, or run <code>proxybus up</code>, which starts one. Without it each
              worker keeps a cache of its own.
            </Empty>
          )}
        </Card>
      </>
    );
  }

  const figure = (name: string) => Number(stats[name] ?? 0);
  const reads = figure('get_hits') + figure('get_misses');
  const flush = () =>
    call('POST', 'cache/flush')
      .then(reload)
      .then(() => 'Our keys are forgotten');
  // A flush leaves one key of its own, which holds its time.
  const items = Math.max(0, figure('curr_items') - (flushedAt ? 1 : 0));
  return (
    <>
      <Card
        title="Memcached"
        note={printable(`${address ?? ''} · version ${stats.version ?? '?'} · up ${span(figure('uptime') * 1000)}`)}
        actions={
          <Action run={flush} ask={ASK}>
            Flush our keys
          </Action>
        }
      >
        <div class="figures">
          <Figure name="Hit rate" value={percent(figure('get_hits') / reads)} note={`of ${count(reads, 'read')}`} />
          <Figure
            name="Items"
            value={grouped(items)}
            note={`${grouped(figure('evictions'))} evicted${flushedAt ? ` · flushed ${ago(flushedAt)}` : ''}`}
          />
          <Figure name="Memory" value={bytes(figure('bytes'))} note={`of ${bytes(figure('limit_maxbytes'))}`} />
          <Figure
            name="Connections"
            value={grouped(figure('curr_connections'))}
            note={`${grouped(figure('total_connections'))} since its start`}
          />
        </div>
      </Card>
      <Card title="All figures" note="for the whole server">
        <div class="columns">
          <Facts of={Object.entries(stats).map(([name, value]) => [printable(name), printable(value)])} />
        </div>
      </Card>
    </>
  );
}
