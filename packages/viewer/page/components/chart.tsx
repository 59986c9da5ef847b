import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Timeline } from '../../src/api.ts';
import { formatClock, formatDay, formatTime } from '../format.ts';
import { zoomTo } from '../location.ts';
import { useSize } from '../size.ts';
import { Theme } from '../theme.ts';

interface Series {
  label: string;
  /** The name of a CSS variable. */
  color: string;
  values: (number | null)[];
  isDashed?: boolean;
}

export interface ChartProps {
  timeline: Timeline;
  series: Series[];
  /** Must be the same function from render to render. */
  format: (value: number | null | undefined) => string;
  hasBars?: boolean;
  height?: number;
  /** Whether a drag sets the page's time range. @defaultValue true */
  canZoom?: boolean;
}

const HEIGHT = 170;
const FONT = '11px system-ui, sans-serif';
const DAY_MS = 86_400_000;

function cssColor(variable: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(variable).trim();
}

function seriesOptions({ color, values, isDashed }: Series, hasBars?: boolean): uPlot.Series {
  const stroke = cssColor(color);
  const paths = uPlot.paths.bars?.({ size: [0.72, 28], radius: 0.15 });
  if (hasBars) return { fill: stroke, width: 0, paths, points: { show: false } };
  // Show points when there are too few values to draw a line.
  const show = (plot: uPlot, index: number) =>
    [...(plot.data[index] ?? values)].filter((value) => value !== null).length < 3;
  const dash = isDashed ? [4 * devicePixelRatio, 4 * devicePixelRatio] : undefined;
  return { stroke, dash, width: 1.75, spanGaps: true, points: { show, size: 6, fill: stroke } };
}

function optionsFor(
  props: ChartProps,
  onHover: (index: number | undefined) => void,
): uPlot.Options {
  const { series, format, hasBars, height = HEIGHT, canZoom = true } = props;
  const axis = { stroke: cssColor('--muted'), font: FONT, ticks: { show: false } };
  return {
    width: 0,
    height,
    ms: 1,
    padding: [10, 24, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      drag: { x: canZoom, setScale: false },
      points: { show: !hasBars && undefined },
    },
    scales: {
      x: {
        range({ data: [[first = 0, second = 0]] }, _, last) {
          const half = (second - first) / 2;
          return [first - half, last + half];
        },
      },
      y: { range: (_, min, max) => [Math.min(min * 1.08, 0), Math.max(max * 1.08, 0) || 1] },
    },
    axes: [
      {
        ...axis,
        size: 26,
        space: 80,
        grid: { show: false },
        values: (_, times, _axis, _space, step) =>
          times.map(step < DAY_MS ? formatClock : formatDay),
      },
      {
        ...axis,
        size: 56,
        grid: { stroke: cssColor('--line'), width: 1 },
        values: (_, values) => values.map(format),
      },
    ],
    series: [{}, ...series.map((one) => seriesOptions(one, hasBars))],
    hooks: {
      setCursor: [({ cursor }) => onHover(cursor.idx ?? undefined)],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width > 4) zoomTo(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
        },
      ],
    },
  };
}

/** Values over time. */
export function Chart(props: ChartProps) {
  const { timeline, series, format, hasBars, height = HEIGHT } = props;
  const theme = useContext(Theme);
  const box = useRef<HTMLDivElement>(null);
  const drawn = useRef<{ plot: uPlot; look: string }>(undefined);
  const [hovered, setHovered] = useState<number>();
  const { width } = useSize(box);
  const look = JSON.stringify([theme, hasBars, series.map(({ color }) => color)]);
  const timeAt = (index: number): number => timeline.start + index * timeline.step;

  useLayoutEffect(() => () => drawn.current?.plot.destroy(), []);
  useLayoutEffect(() => {
    if (!box.current || width === 0) return;
    const times = Array.from({ length: timeline.count }, (_, index) => timeAt(index + 0.5));
    const data: uPlot.AlignedData = [times, ...series.map(({ values }) => values)];
    if (drawn.current?.look === look) {
      const { plot } = drawn.current;
      if (plot.width !== width) plot.setSize({ width, height });
      if (String(plot.data) !== String(data)) plot.setData(data);
    } else {
      drawn.current?.plot.destroy();
      const plot = new uPlot({ ...optionsFor(props, setHovered), width }, data, box.current);
      drawn.current = { plot, look };
    }
  });

  return (
    <>
      <div class="plot" ref={box} style={{ height: `${height}px` }} aria-hidden="true" />
      <ul class="legend">
        {series.map(({ label, color, values }) => (
          <li key={label} class="role" style={{ '--role': `var(${color})` }} title={label}>
            {label} {hovered !== undefined && <b>{format(values[hovered])}</b>}
          </li>
        ))}
        {hovered !== undefined && <li class="muted">{formatTime(timeAt(hovered))}</li>}
      </ul>
    </>
  );
}
