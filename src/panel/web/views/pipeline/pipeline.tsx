import { usePanel } from '../../lib/panel.js';
import { Card, Problem } from '../../parts/basics.js';
import { Diagram } from './diagram.js';
import { Groups } from './groups.js';
import { Judges } from './judges.js';
import { Throughput } from './throughput.js';
import { Upload } from './upload.js';
import { Workers } from './workers.js';

export function Pipeline() {
  const { live, setup } = usePanel();
  return (
    <>
      {live.problem && <Problem message={live.problem} />}
      <div class="pipeline">
        {!setup.readOnly && <Upload />}
        <Groups />
        <Card title="Stages" note={`beanstalkd at ${setup.queue}`}>
          <Diagram />
        </Card>
        <Throughput />
      </div>
      <Workers />
      <Judges />
    </>
  );
}
