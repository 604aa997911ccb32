import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import type { Job, Jobs, Tube } from '../../../shapes.js';
import { call, queryOf } from '../../lib/api.js';
import { bytes, grouped, printable, span } from '../../lib/format.js';
import { useThrottled } from '../../lib/time.js';
import { Action } from '../../parts/action.js';
import { Badge, Empty, Facts, Problem, toneOf } from '../../parts/basics.js';
import { jobsIn, lossIn, pathOf } from './tubes.js';

const PAGE_SIZE = 25;
const REFRESH_MS = 3000;

export function JobList({ tube }: { tube: Tube }) {
  const [wanted, setWanted] = useState(PAGE_SIZE);
  const [open, setOpen] = useState<Job | null>(null);
  const [changes, setChanges] = useState(0);
  const activity = useThrottled(`${tube.puts} ${tube.deletes} ${tube.buried}`, REFRESH_MS);
  const { jobs, error } = useJobs(tube.name, wanted, `${changes} ${activity}`);
  const changed = () => {
    setOpen(null);
    setChanges((done) => done + 1);
  };
  const showMore = () => {
    setWanted(wanted + 4 * PAGE_SIZE);
    changed();
  };

  if (error) return <Problem message={error} />;
  // The job that is being read stays, though it may leave the tube meanwhile.
  const kept = open && !jobs?.items.some(({ id }) => id === open.id) ? open : null;
  const items = [...(jobs?.items ?? []), ...(kept ? [kept] : [])].sort((a, b) => b.id - a.id);
  if (!jobs || (items.length === 0 && jobs.next)) return <Empty title="Looking for its jobs…" />;
  if (items.length === 0) return <Empty title="No jobs in this tube" />;
  const gone = kept && (!jobs.next || kept !== items.at(-1)) ? kept : null;
  return (
    <>
      <ul class="jobs">
        {items.map((job) => (
          <li key={job.id}>
            <button aria-expanded={job.id === open?.id} onClick={() => setOpen(job.id === open?.id ? null : job)}>
              <span class="muted">{job.id}</span>
              <span class="clipped mono">{job.proxy ?? '(no proxy)'}</span>
              <span>{job === gone ? <Badge tone="unknown">gone</Badge> : <JobBadge job={job} />}</span>
              <span class="clipped muted">{printable(job.error ?? job.group ?? '')}</span>
            </button>
            {job.id === open?.id && <JobDetail job={job} isGone={job === gone} onChange={changed} />}
          </li>
        ))}
      </ul>
      {jobs.next && (
        <div class="pager">
          <span class="muted">
            The newest {grouped(jobs.items.length)} of {grouped(jobsIn(tube))}
          </span>
          <button onClick={showMore}>Show more</button>
        </div>
      )}
    </>
  );
}

/** Follows `next` until it has `wanted` jobs. A change of `version` during that waits for its end. */
function useJobs(tube: string, wanted: number, version: string): { jobs?: Jobs; error?: string } {
  const [state, setState] = useState<{ jobs?: Jobs; error?: string; version?: string }>({});
  const stale = state.version !== version;
  useEffect(() => {
    if (!stale) return;
    const left = new AbortController();
    async function load() {
      let jobs: Jobs = { items: [], next: null };
      do {
        const query = queryOf({ limit: String(Math.min(500, wanted - jobs.items.length)), cursor: jobs.next ?? '' });
        const page = await call<Jobs>('GET', `${pathOf(tube)}/jobs${query}`);
        left.signal.throwIfAborted();
        jobs = { items: [...jobs.items, ...page.items], next: page.next };
        if (!state.jobs) setState({ jobs });
      } while (jobs.next && jobs.items.length < wanted);
      setState({ jobs, version });
    }
    load().catch((error: unknown) => left.signal.aborted || setState({ error: messageOf(error), version }));
    return () => left.abort();
  }, [stale, state.version, wanted]);
  return state;
}

function JobBadge({ job: { state, outcome, finished } }: { job: Job }) {
  if (state === 'ready' && !finished) return <Badge tone="unknown">waiting</Badge>;
  if (state === 'ready' && outcome) return <Badge tone={toneOf(outcome)}>{printable(outcome)}</Badge>;
  return <Badge tone={state === 'buried' ? 'dead' : 'unknown'}>{state}</Badge>;
}

function JobDetail({ job, isGone, onChange }: { job: Job; isGone: boolean; onChange: () => void }) {
  const path = `${pathOf(job.tube)}/jobs/${job.id}`;
  const change = (method: string, suffix: string, told: string) => () =>
    call(method, path + suffix)
      .then(() => told)
      .finally(onChange);
  const ask = { question: `Delete job ${job.id}?`, outcome: lossIn(job.tube) };
  return (
    <div class="job">
      <div>
        {job.error && <p class="problem">{printable(job.error)}</p>}
        {isGone && <p class="muted">This job has left the tube.</p>}
        <Facts
          of={[
            ['State', job.state === 'delayed' ? `delayed for ${span(job.delay * 1000)}` : job.state],
            ['Group', job.group && printable(job.group)],
            ['Priority', job.priority],
            ['Size', bytes(job.bytes)],
          ]}
        />
        <div class="row">
          {job.retryable && !isGone && (
            <Action primary run={change('POST', '/retry', `Sent job ${job.id} round again`)}>
              Retry
            </Action>
          )}
          <Action
            run={change('DELETE', '', `Deleted job ${job.id}`)}
            ask={ask}
            disabled={isGone || job.state === 'reserved'}
          >
            Delete
          </Action>
        </div>
      </div>
      <pre tabIndex={0} aria-label="Envelope">
        {job.body === null
          ? 'The body is not JSON, so a password in it could not be masked. A backup holds it as it is.'
          : JSON.stringify(job.body, null, 2).split('\n').map(printable).join('\n')}
      </pre>
    </div>
  );
}
