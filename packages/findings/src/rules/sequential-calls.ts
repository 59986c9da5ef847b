import type { ClassifiedCall } from '../classify.ts';
import { CLOCK_ERROR_MS, endOf } from '../intervals.ts';
import type { Finding, OperationRecord } from '../types.ts';
import { createFinding, formatMs, groupBy } from './finding.ts';

const MIN_CALL_MS = 20;
const MIN_SAVING_MS = 50;
const MIN_SHARE = 0.25;

/** Runs of different reads, each of which began after all earlier calls had ended. */
function runsOf(calls: readonly ClassifiedCall[]): ClassifiedCall[][] {
  // A repeated shape is an N+1, a retry or paging.
  const repeated = new Set(groupBy(calls, ({ key }) => key).flatMap((same) => same[1]?.key ?? []));
  const runs: ClassifiedCall[][] = [[]];
  let openTransactions = 0;
  let busyUntil = Number.NEGATIVE_INFINITY;
  for (const each of calls) {
    const { call, effect } = each;
    if (effect === 'begin') openTransactions++;
    if (effect === 'end') openTransactions = Math.max(0, openTransactions - 1);
    const overlaps = call.time < busyUntil - CLOCK_ERROR_MS;
    busyUntil = Math.max(busyUntil, each.end);
    // A list of keys usually comes from the call before, as when an ORM loads a relation.
    const isFree = effect === 'read' && call.success && !each.list && !repeated.has(each.key);
    if (!isFree || overlaps || openTransactions > 0) runs.push([]);
    else if (call.duration - (call.poolWaitMs ?? 0) >= MIN_CALL_MS) runs.at(-1)?.push(each);
  }
  return runs.filter((run) => run.length > 1);
}

export function sequentialCalls(
  operation: OperationRecord,
  calls: readonly ClassifiedCall[],
): Finding[] {
  const awaited = calls.filter(
    ({ protocol, call, end }) =>
      protocol !== 'step' && !call.isRunning && end <= endOf(operation) + CLOCK_ERROR_MS,
  );
  return runsOf(awaited).flatMap((run) => {
    const total = run.reduce((sum, { call }) => sum + call.duration, 0);
    const longest = run.reduce((most, { call }) => Math.max(most, call.duration), 0);
    const costMs = total - longest;
    if (costMs < Math.max(MIN_SAVING_MS, operation.duration * MIN_SHARE)) return [];
    return createFinding('sequential-calls', run, {
      message: `${run.length} calls ran one after another, and took ${formatMs(total)} in all.`,
      advice: "If none needs another's result, they may be able to run at the same time.",
      costMs,
    });
  });
}
