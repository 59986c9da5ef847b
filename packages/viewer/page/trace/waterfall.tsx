import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ItemSummary, TraceFinding } from '../../src/api.ts';
import { roleStyle } from '../colors.ts';
import { Icon } from '../components/icon.tsx';
import { FlagMark, KindIcon, Result } from '../components/labels.tsx';
import { formatCount, formatDuration, formatOffset } from '../format.ts';
import { useSize } from '../size.ts';
import { matchesText, type TreeRow } from './tree.ts';

export interface Span {
  time: number;
  duration: number;
}

interface WaterfallProps {
  rows: readonly TreeRow[];
  /** When the trace began. */
  origin: number;
  /** The time range that is visible. */
  range: Span;
  selected: TreeRow | undefined;
  folded: ReadonlySet<string>;
  searchText: string;
  /** The finding that marks an item, by the item's id. */
  findings: ReadonlyMap<number, TraceFinding>;
  onSelect: (row: TreeRow) => void;
  onFold: (row: TreeRow) => void;
}

const ROW_HEIGHT = 30;
/** Only the visible rows are drawn, plus this many on either side. */
const SPARE_ROWS = 15;
const MAX_INDENT = 16;
/** The width in pixels of a duration label, beside a bar or on the ruler. */
const TEXT_WIDTH = 54;

const percent = (share: number): string => `${100 * share}%`;

/** Round offsets from the start of the trace, for about `count` ticks. */
function ticksOf(from: number, duration: number, count: number): number[] {
  const least = Math.max(duration / Math.max(count, 1), 0.001);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const first = Math.ceil(from / step);
  const length = Math.floor((from + duration) / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

function Bar({ item, range, width }: { item: ItemSummary; range: Span; width: number }) {
  const shareAt = (offset: number) => (item.time - range.time + offset) / (range.duration || 1);
  if (shareAt(item.duration ?? 0) < 0 || shareAt(0) > 1.001) return null;
  const start = Math.max(shareAt(0), 0);
  const end = Math.min(shareAt(item.duration ?? 0), 1);
  const tone = item.failed ? 'failed' : '';
  if (item.duration === undefined) {
    return <span class={`point ${tone}`} style={{ left: percent(start) }} />;
  }
  const hasRoom = (share: number): boolean => share * width >= TEXT_WIDTH;
  const side = hasRoom(1 - end) ? 'after' : hasRoom(start) ? 'before' : 'within';
  return (
    <span
      class={`bar ${item.kind} ${tone}`}
      style={{ left: percent(start), width: percent(end - start) }}
    >
      {(side !== 'within' || hasRoom(end - start)) && (
        <span class={side}>{formatDuration(item.duration)}</span>
      )}
    </span>
  );
}

type RowProps = WaterfallProps & { row: TreeRow; index: number; trackWidth: number };

function Row({ row, index, trackWidth, ...props }: RowProps) {
  const { key, item, label, depth, parent, descendants } = row;
  const isFolded = props.folded.has(key);
  const finding = item && props.findings.get(item.id);
  const onClick = ({ target }: MouseEvent): void =>
    (target as Element).closest('.fold.able') ? props.onFold(row) : props.onSelect(row);
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: the trace view handles the keys for all rows.
    <div
      id={`row-${key}`}
      role="treeitem"
      tabIndex={-1}
      aria-level={depth + 1}
      aria-selected={row === props.selected}
      aria-expanded={descendants > 0 ? !isFolded : undefined}
      class={matchesText(row, props.searchText) ? 'row found' : 'row'}
      style={{
        top: `${index * ROW_HEIGHT}px`,
        height: `${ROW_HEIGHT}px`,
        ...(item && roleStyle(item.role)),
      }}
      onClick={onClick}
    >
      <div class="label" title={label}>
        <span class="guides" style={{ '--depth': Math.min(depth, MAX_INDENT) }} />
        <span class={descendants > 0 ? 'fold able' : 'fold'}>
          {descendants > 0 && <Icon name="chevron" />}
        </span>
        {item && <KindIcon item={item} />}
        {item && item.role !== parent?.item?.role && <span class="service">{item.role}</span>}
        <span class={!item ? 'name missing' : item.kind === 'exception' ? 'name bad' : 'name'}>
          {label}
        </span>
        {item?.failed && item.duration !== undefined && <Result item={item} />}
        {finding && (
          <span class="badge warn finding-mark" title={finding.message}>
            {finding.title}
          </span>
        )}
        {item && <FlagMark item={item} />}
        {isFolded && (
          <span class={row.hasFailureBelow ? 'badge bad' : 'badge'}>
            +{formatCount(descendants)}
          </span>
        )}
        {descendants === 0 && item?.target && <span class="target muted">{item.target}</span>}
      </div>
      <div class="track">{item && <Bar item={item} range={props.range} width={trackWidth} />}</div>
    </div>
  );
}

export function Waterfall(props: WaterfallProps) {
  const { rows, origin, range, selected } = props;
  const scroller = useRef<HTMLDivElement>(null);
  const { height } = useSize(scroller);
  const track = useRef<HTMLDivElement>(null);
  const { width } = useSize(track);
  const [scrollTop, setScrollTop] = useState(0);
  const selectedKey = selected?.key;

  useLayoutEffect(() => {
    const element = scroller.current;
    const top = rows.findIndex(({ key }) => key === selectedKey) * ROW_HEIGHT;
    if (!element || top < 0 || height === 0) return;
    const least = top + ROW_HEIGHT - height;
    const isFar = element.scrollTop > top + height || element.scrollTop < least - height;
    element.scrollTop = isFar
      ? top - height / 2
      : Math.min(Math.max(element.scrollTop, least), top);
  }, [selectedKey, height]);

  const first = Math.max(Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS, 0);
  const drawn = rows.slice(first, first + Math.ceil(height / ROW_HEIGHT) + 2 * SPARE_ROWS);
  const from = range.time - origin;
  // The last label may reach half way out of the track, into its margin.
  const labelled = range.duration * Math.max(1 - TEXT_WIDTH / 2 / width, 0);
  const ticks = ticksOf(from, labelled, width / TEXT_WIDTH - 1);
  return (
    <div class="card waterfall">
      <div class="ruler" aria-hidden="true">
        <div class="label">Service and operation</div>
        <div class="track" ref={track}>
          {ticks.map((offset) => (
            <span key={offset} style={{ left: percent((offset - from) / (range.duration || 1)) }}>
              {formatOffset(offset)}
            </span>
          ))}
        </div>
      </div>
      <div
        class="rows"
        ref={scroller}
        role="tree"
        tabIndex={0}
        aria-label="Items of the trace"
        aria-activedescendant={selectedKey && `row-${selectedKey}`}
        onScroll={({ currentTarget }) => setScrollTop(currentTarget.scrollTop)}
      >
        <div style={{ height: `${rows.length * ROW_HEIGHT}px` }}>
          {drawn.map((row, index) => (
            <Row key={row.key} {...props} row={row} index={first + index} trackWidth={width} />
          ))}
        </div>
      </div>
    </div>
  );
}
