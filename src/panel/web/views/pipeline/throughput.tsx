import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { Sample } from '../../../shapes.js';
import { perSecond } from '../../lib/format.js';
import { rateOf } from '../../lib/live.js';
import { usePanel } from '../../lib/panel.js';
import { THEME_CHANGE } from '../../lib/theme.js';
import { Card } from '../../parts/basics.js';

const HEIGHT = 208;
const MIN_SPAN_SECONDS = 60;

export function Throughput() {
  const { live, setup } = usePanel();
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>();

  useEffect(() => {
    const target = box.current;
    if (!target) return;
    const chart = (plot.current = new uPlot(optionsFor(setup.stages), seriesOf(live.samples, setup.stages), target));
    const resizing = new ResizeObserver(() => chart.setSize({ width: target.clientWidth, height: HEIGHT }));
    const repaint = () => chart.redraw(false, true);
    resizing.observe(target);
    addEventListener(THEME_CHANGE, repaint);
    return () => {
      removeEventListener(THEME_CHANGE, repaint);
      resizing.disconnect();
      chart.destroy();
    };
  }, [setup.stages.join()]);
  useEffect(() => plot.current?.setData(seriesOf(live.samples, setup.stages)), [live.samples]);

  const legend = setup.stages.map((stage) => (
    <span key={stage} class="dotted" data-tone={stage}>
      {stage} <span class="muted">{perSecond(rateOf(live.samples, stage))}</span>
    </span>
  ));
  return (
    <Card title="Throughput" actions={<div class="legend">{legend}</div>}>
      <div class="plot" role="img" aria-label="Jobs a second in each stage, over time">
        <div ref={box} />
      </div>
    </Card>
  );
}

/** Each point is a mean of a few seconds, since jobs finish in bursts. */
function seriesOf(samples: readonly Sample[], stages: readonly string[]): uPlot.AlignedData {
  const smooth = (stage: string) =>
    samples.map((_, end) => rateOf(samples.slice(Math.max(0, end - 4), end + 1), stage));
  return [samples.map(({ at }) => at), ...stages.map(smooth)];
}

function optionsFor(stages: readonly string[]): uPlot.Options {
  const colour = (name: string) => () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
  const axis = { stroke: colour('muted'), font: '11px system-ui', ticks: { show: false } };
  const clock = (seconds: number) => new Date(seconds * 1000).toLocaleTimeString('en-GB');
  const timeRange = ({ data: [times] }: uPlot): uPlot.Range.MinMax => {
    const end = times[times.length - 1] ?? Date.now() / 1000;
    return [Math.min(times[0] ?? end, end - MIN_SPAN_SECONDS), end];
  };
  return {
    width: 300,
    height: HEIGHT,
    padding: [10, 20, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { range: timeRange }, y: { range: (_plot, _least, most) => [0, Math.max(4, most * 1.1)] } },
    axes: [
      { ...axis, size: 28, space: 90, grid: { show: false }, values: (_plot, times) => times.map(clock) },
      { ...axis, size: 48, space: 40, grid: { stroke: colour('line'), width: 1 } },
    ],
    series: [
      {},
      ...stages.map((stage) => ({
        stroke: colour(stage),
        fill: () => `${colour(stage)()}14`,
        width: 1.75,
        points: { show: false },
      })),
    ],
  };
}
