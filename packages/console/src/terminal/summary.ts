import { performance } from 'node:perf_hooks';
import type { Line, Screen, Span } from './screen.ts';
import { formatClock, formatCount, formatDuration, plural } from './text.ts';
import { DURATION_WIDTH } from './waterfall.ts';

const MAX_ROWS = 8;
/** Names may hold ids, so the groups must be bounded. Failures have as many again of their own. */
const MAX_GROUPS = 500;

/** What a summary keeps of a block that is not printed. */
export interface Gist {
  /** Blocks with the same key are counted together. */
  readonly key: string;
  readonly isRequest: boolean;
  readonly hasFailed: boolean;
  /** The status and the name. */
  readonly title: readonly Span[];
  /** The error, or else the costliest finding. */
  readonly problem: Span | undefined;
  readonly duration: number | undefined;
}

interface Group {
  gist: Gist;
  count: number;
  totalMs: number;
  maxMs: number;
}

/** Counts the blocks of one interval by status and name. */
export class Summary {
  size = 0;
  private requests = 0;
  private failures = 0;
  private readonly startedAt = performance.now();
  private readonly groups = new Map<string, Group>();

  add(gist: Gist): void {
    this.size++;
    if (gist.isRequest) this.requests++;
    if (gist.hasFailed) this.failures++;
    const group = this.groups.get(gist.key) ?? { gist, count: 0, totalMs: 0, maxMs: 0 };
    if (this.groups.size < MAX_GROUPS * (gist.hasFailed ? 2 : 1)) this.groups.set(gist.key, group);
    if (gist.problem) group.gist = gist;
    group.count++;
    group.totalMs += gist.duration ?? 0;
    group.maxMs = Math.max(group.maxMs, gist.duration ?? 0);
  }

  /** The heading, and then a line for each of the largest groups, with failures first. */
  lines(screen: Screen): Line[] {
    const { glyphs, width } = screen;
    const groups = [...this.groups.values()]
      .sort((a, b) => Number(b.gist.hasFailed) - Number(a.gist.hasFailed) || b.count - a.count)
      .slice(0, MAX_ROWS);
    const digits = formatCount(Math.max(...groups.map(({ count }) => count))).length;
    const rows = groups.flatMap(({ gist, count, totalMs, maxMs }): Line[] => {
      const times = `${formatCount(count).padStart(digits)}${glyphs.times} `;
      const time = (name: string, ms: number): Span => [
        `  ${name}${formatDuration(ms).padStart(DURATION_WIDTH)}`,
        'dim',
      ];
      const right = [...(width < 70 ? [] : [time('mean', totalMs / count)]), time('max', maxMs)];
      return [
        { left: [[times], ...gist.title], right: gist.duration === undefined ? [] : right },
        ...(gist.problem ? [{ left: [[' '.repeat(times.length + 4)] as Span, gist.problem] }] : []),
      ];
    });
    const rest = groups.reduce((left, { count }) => left - count, this.size);
    if (rest > 0) rows.push({ left: [[`${glyphs.more} and ${formatCount(rest)} more`, 'dim']] });
    return [this.heading(screen), ...rows];
  }

  private heading({ glyphs }: Screen): Line {
    const others = this.size - this.requests;
    const counts = [
      this.requests > 0 && plural(this.requests, 'request'),
      others > 0 && plural(others, this.requests > 0 ? 'other item' : 'item'),
    ];
    return {
      left: [
        [`${glyphs.more.padStart(2).padEnd(3)} `, 'dim'],
        [counts.filter(Boolean).join(' and '), 'bold'],
        [` in ${formatDuration(performance.now() - this.startedAt)}`, 'dim'],
        [this.failures > 0 ? `  ${formatCount(this.failures)} failed` : '', 'red'],
      ],
      right: [[formatClock(Date.now()) + ' '.repeat(DURATION_WIDTH + 1), 'dim']],
    };
  }
}
