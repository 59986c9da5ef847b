// Splits a trace into each service's requests and jobs, and hands them to the findings module.
import {
  analyze,
  type Call,
  type Finding,
  readCallEvidence,
  readOperationEvidence,
} from '@reqsight/findings';
import { isRejected } from '../envelopes/flags.ts';
import { type Fields, fieldsOf, partsOf, textOf } from '../envelopes/values.ts';
import { groupBy } from '../queries/stats.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { StoredEntry } from '../store/stored-entry.ts';

/** A finding whose `callIds` are the ids of items. */
export interface OperationFinding {
  readonly operation: StoredEntry;
  readonly finding: Finding;
}

const HTTP_NAME = /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|QUERY)(?: |$)/;

const isSpan = ({ item }: StoredEntry): boolean =>
  (item.kind === 'request' || item.kind === 'dependency') && !isRejected(item);

/** A step with no parent is a job that the app started by itself. */
export function isOperation({ item: { kind, type, parentId } }: StoredEntry): boolean {
  if (kind !== 'dependency') return kind === 'request';
  return parentId === undefined && type?.startsWith('InProc') === true;
}

function toCall({ item }: StoredEntry, parent: StoredEntry, data: Fields): Call {
  return {
    id: String(item.id),
    parentId: String(parent.item.id),
    name: textOf(data.name) ?? item.name,
    // A request right below another stands for a call that was not recorded, and explains its time.
    type: item.kind === 'request' ? 'InProc' : item.type,
    target: item.target,
    data: textOf(data.data),
    time: item.time,
    duration: item.duration ?? 0,
    success: !item.failed,
    resultCode: item.resultCode,
    ...readCallEvidence(fieldsOf(data.properties)),
  };
}

/** Returns the findings of all operations in a trace, costliest first. */
export function findingsIn(store: ItemStore, trace: readonly StoredEntry[]): OperationFinding[] {
  const dataOf = (entry: StoredEntry): Fields => partsOf(JSON.parse(store.textOf(entry))).data;
  // A sender that retries may deliver a span twice, which is not a call made twice.
  const copies = groupBy(trace.filter(isSpan), ({ item }) =>
    item.spanId === undefined ? item.id : `${item.kind} ${item.time} ${item.spanId}`,
  );
  const spans = [...copies.values()].map(([first]) => first);
  const children = groupBy(spans, ({ item }) => item.parentId);

  const analyzeOperation = (operation: StoredEntry): Finding[] => {
    const calls: Call[] = [];
    const itemIds = new Map<string | undefined, string>();
    const parents = [operation];
    for (const parent of parents) {
      const { spanId } = parent.item;
      if (spanId === undefined) continue;
      for (const child of children.get(spanId) ?? []) {
        if (child === operation) continue;
        calls.push(toCall(child, parent, dataOf(child)));
        itemIds.set(child.item.spanId, String(child.item.id));
        if (child.item.kind === 'dependency') parents.push(child);
      }
      // Each span is visited once, even if ids repeat or form a cycle.
      children.delete(spanId);
    }
    const { kind, name, time, duration = 0, resultCode } = operation.item;
    const { url, properties } = dataOf(operation);
    const evidence = readOperationEvidence(fieldsOf(properties));
    return analyze({
      ...evidence,
      runningCalls: evidence.runningCalls?.map((call) => ({
        ...call,
        id: itemIds.get(call.id) ?? `running ${call.id}`,
      })),
      time,
      duration,
      resultCode,
      isJob: kind !== 'request' || !(HTTP_NAME.test(name) || /^https?:/.test(textOf(url) ?? '')),
      calls,
      callsLeftOut: store.evictedFrom(trace),
    });
  };

  return spans
    .filter(isOperation)
    .flatMap((operation) => analyzeOperation(operation).map((finding) => ({ operation, finding })))
    .sort((a, b) => b.finding.costMs - a.finding.costMs);
}
