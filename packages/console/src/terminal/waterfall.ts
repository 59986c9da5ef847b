import { coveredMs } from '@reqsight/findings';
import type { Item } from '@reqsight/telemetry';
import { type Label, labelOf, outcomeOf, sharedText } from './labels.ts';
import type { Line, Screen, Span } from './screen.ts';
import { formatCount, formatDuration } from './text.ts';

const MAX_ROWS = 20;
const MAX_INDENT = 4;
export const DURATION_WIDTH = 8;

/** The period that the bars' full width stands for. */
export interface Period {
  readonly time: number;
  readonly duration: number;
}

/** Items that are alike and have the same parent row, such as the queries of one loop. */
interface Row {
  label: Label;
  readonly outcome: Span | undefined;
  readonly depth: number;
  readonly items: Item[];
  readonly children: Map<string, Row>;
}

const durationOf = (item: Item): number => ('duration' in item ? item.duration : 0);
const isStep = (item: Item): boolean =>
  item.kind === 'dependency' && item.operationKind === 'internal';
const busyTime = (items: readonly Item[]): number =>
  coveredMs(items.filter((item) => 'duration' in item));

/** Returns the rows in the order of a tree. `items` are in the order in which they began. */
function toRows(items: readonly Item[]): Row[] {
  const top = new Map<string, Row>();
  const rowOfId = new Map<string | undefined, Row>();
  for (const item of items) {
    const nearest = rowOfId.get(item.parentId);
    const siblings = nearest?.children ?? top;
    const label = labelOf(item);
    const outcome = outcomeOf(item);
    const text = item.kind === 'dependency' ? sharedText(item) : label.text;
    const key = `${label.tag[0]} ${outcome?.[0]} ${text}`;
    const depth = nearest ? nearest.depth + 1 : 0;
    const row: Row = siblings.get(key) ?? { label, outcome, depth, items: [], children: new Map() };
    if (row.label.text !== label.text || row.label.detail !== label.detail)
      row.label = { tag: label.tag, text };
    row.items.push(item);
    siblings.set(key, row);
    if ('id' in item && depth < MAX_INDENT) rowOfId.set(item.id, row);
    else if ('id' in item && nearest) rowOfId.set(item.id, nearest);
  }
  const flatten = (rows: Map<string, Row>): Row[] =>
    [...rows.values()].flatMap((row) => [row, ...flatten(row.children)]);
  return flatten(top);
}

/** Failures and warnings come first, and then whatever took longest. */
function mostTelling(rows: readonly Row[]): Set<Row> {
  const weigh = ({ outcome, label: { tag }, items }: Row): number =>
    outcome || tag[1] === 'red' ? 2e12 : tag[1] === 'yellow' ? 1e12 : busyTime(items);
  const weighed = rows.map((row) => ({ row, weight: weigh(row) }));
  weighed.sort((a, b) => b.weight - a.weight);
  return new Set(weighed.slice(0, MAX_ROWS - 1).map(({ row }) => row));
}

/** Each cell has two halves, which doubles the resolution. */
function barOf(items: readonly Item[], period: Period, cells: number, glyphs: string): string {
  const halves = new Uint8Array(cells * 2);
  const at = (time: number): number =>
    Math.round(((time - period.time) / (period.duration || 1)) * halves.length);
  for (const item of items) {
    const start = Math.max(0, Math.min(at(item.time), halves.length - 1));
    halves.fill(1, start, Math.max(start + 1, at(item.time + durationOf(item))));
  }
  const cell = (_: unknown, index: number): string =>
    glyphs.charAt((halves[index * 2] ?? 0) + 2 * (halves[index * 2 + 1] ?? 0));
  return Array.from({ length: cells }, cell).join('');
}

function rowLine(row: Row, tagWidth: number, period: Period, screen: Screen): Line {
  const { label, outcome, depth, items } = row;
  const { glyphs, width } = screen;
  const left: Span[] = [
    [label.tag[0].padEnd(tagWidth + 1), label.tag[1]],
    ['  '.repeat(depth)],
    [items.length > 1 ? `${formatCount(items.length)}${glyphs.times} ` : '', 'bold'],
    outcome ? [`${outcome[0]} `, outcome[1]] : [''],
    [label.text],
    [label.detail ? `  ${label.detail}` : '', 'dim'],
  ];
  if (!items.some((item) => 'duration' in item)) return { left };
  const cells = width < 55 ? 0 : Math.floor(width / 5);
  const bar = cells > 0 ? ` ${barOf(items, period, cells, glyphs.bar)}` : '';
  const duration = formatDuration(busyTime(items)).padStart(DURATION_WIDTH);
  return {
    left,
    right: [
      [bar, outcome?.[1] ?? label.tag[1]],
      [duration, 'dim'],
    ],
  };
}

/** The calls, steps, logs and events of an operation, with a bar for each that took time. */
export function waterfallLines(items: readonly Item[], period: Period, screen: Screen): Line[] {
  // A step can begin in the same instant as its first call, and must come before it.
  const all = toRows(
    items.toSorted((a, b) => a.time - b.time || Number(isStep(b)) - Number(isStep(a))),
  );
  const kept = all.length > MAX_ROWS ? mostTelling(all) : new Set(all);
  const rows = all.filter((row) => kept.has(row));
  const tagWidth = Math.max(4, ...rows.map(({ label }) => label.tag[0].length));
  const lines = rows.map((row) => rowLine(row, tagWidth, period, screen));
  const hidden = rows.reduce((left, row) => left - row.items.length, items.length);
  if (hidden > 0)
    lines.push({ left: [[`${screen.glyphs.more} and ${formatCount(hidden)} more`, 'dim']] });
  return lines;
}
