// Arranges the items of one trace as a tree.
import type { ItemSummary, Operation, TraceReply, TraceRow } from '../api.ts';
import type { StoredEntry } from '../store/stored-entry.ts';
import { groupBy } from './stats.ts';

export type Extent = Pick<Operation, 'time' | 'duration'>;

export function extentOf(trace: readonly StoredEntry[]): Extent {
  let time = Number.POSITIVE_INFINITY;
  let duration = 0;
  for (const { item } of trace) time = Math.min(time, item.time);
  for (const { item } of trace)
    duration = Math.max(duration, item.time - time + (item.duration ?? 0));
  return { time, duration };
}

function inOrderOfTime(trace: readonly StoredEntry[]): ItemSummary[] {
  return trace.map(({ item }) => item).sort((a, b) => a.time - b.time);
}

/** If several spans share an id, the first of them gets the children. */
function spansById(items: readonly ItemSummary[]): Map<string | undefined, ItemSummary> {
  const spans = items.filter(({ spanId }) => spanId !== undefined);
  return new Map(spans.reverse().map((span) => [span.spanId, span]));
}

export function operationOf(trace: readonly StoredEntry[]): Operation {
  const items = inOrderOfTime(trace);
  const spans = spansById(items);
  const isTop = (item: ItemSummary): boolean => (spans.get(item.parentId) ?? item) === item;
  const first = items.find((item) => item.duration !== undefined && isTop(item)) ?? items[0];
  const { traceId = '', name, role, resultCode } = first as ItemSummary;
  return {
    traceId,
    name,
    role,
    resultCode,
    ...extentOf(trace),
    itemCount: items.length,
    failedCount: items.filter((item) => item.failed).length,
    roles: [...new Set([role, ...items.map((item) => item.role)])],
  };
}

function rowsOf(items: readonly ItemSummary[]): TraceRow[] {
  const spans = spansById(items);
  // Older SDKs name the trace itself as the parent of its first span.
  const children = groupBy(items, ({ parentId, spanId, traceId }) =>
    parentId === spanId || (parentId === traceId && !spans.has(parentId)) ? undefined : parentId,
  );
  const rows: TraceRow[] = [];
  const placed = new Set<ItemSummary>();
  // This avoids recursion, because a trace can be thousands of levels deep.
  const place = (tops: readonly ItemSummary[], topDepth: number): void => {
    const waiting = tops.toReversed().map((item) => ({ depth: topDepth, item }));
    for (let row = waiting.pop(); row; row = waiting.pop()) {
      const { item, depth } = row;
      if (placed.has(item)) continue;
      placed.add(item);
      rows.push(row);
      const own = spans.get(item.spanId) === item ? (children.get(item.spanId) ?? []) : [];
      for (const child of own.toReversed()) waiting.push({ depth: depth + 1, item: child });
    }
  };

  place(children.get(undefined) ?? [], 0);
  for (const [parentId, orphans] of children) {
    if (parentId === undefined || spans.has(parentId)) continue;
    rows.push({ depth: 0, missingId: parentId });
    place(orphans, 1);
  }
  // Any item that is still unplaced has a cycle among its ancestors.
  place(items, 0);
  return rows;
}

export function describeTrace(trace: readonly StoredEntry[]): TraceReply {
  return { ...operationOf(trace), rows: rowsOf(inOrderOfTime(trace)) };
}
