// An envelope holds a counter's increase, a histogram's new values or a level. Some series of OTLP
// give those only when a point is compared with the one before.
import { hash } from 'node:crypto';
import type { MetricItem } from '@reqsight/telemetry';
import { MAX_OTLP_SERIES } from '../limits.ts';
import type { Series, Source } from './batch.ts';

type Total = Pick<MetricItem, 'time' | 'value' | 'count' | 'min' | 'max'> & Pick<Series, 'start'>;

/** A counter that fell, or that has a new start, began again from zero. */
function wasReset(before: Total, now: Total): boolean {
  return now.start !== before.start || (now.count ?? now.value) < (before.count ?? before.value);
}

function increase(item: MetricItem, before: Total): MetricItem | undefined {
  const value = item.value - before.value;
  const count = item.count === undefined ? undefined : item.count - (before.count ?? 0);
  if ((count ?? value) === 0) return undefined;
  // An extreme since the start belongs to this interval only if it has changed.
  const min = item.min === before.min ? undefined : item.min;
  const max = item.max === before.max ? undefined : item.max;
  return { ...item, value, count, min, max };
}

export class SeriesHistory {
  private newer = new Map<string, Total>();
  /** The series that are forgotten next, unless they get a point first. */
  private older = new Map<string, Total>();

  /** Returns what the point adds, or `undefined` if it adds nothing. */
  next(item: MetricItem, { holds, start }: Series, source: Source): MetricItem | undefined {
    const dimensions = Object.entries(item.properties).sort(([a], [b]) => (a < b ? -1 : 1));
    const key = hash('sha256', JSON.stringify([source.id, item.name, holds, dimensions]), 'base64');
    const before = this.newer.get(key) ?? this.older.get(key);
    const { time, value, count, min, max } = item;
    const now: Total = { start, time, value, count, min, max };
    if (holds === 'changes') now.value += before?.value ?? 0;
    // A later total already includes a point that arrives late.
    else if (before && start === before.start && time < before.time) return undefined;
    this.remember(key, now);
    if (holds === 'changes') return { ...item, value: now.value };
    return before && !wasReset(before, now) ? increase(item, before) : item;
  }

  private remember(key: string, total: Total): void {
    if (this.newer.set(key, total).size <= MAX_OTLP_SERIES) return;
    this.older = this.newer;
    this.newer = new Map();
  }
}
