import type { ClassifiedCall } from '../classify.ts';
import { clip, coveredMs, endOf } from '../intervals.ts';
import type { Finding, Interval, OperationRecord } from '../types.ts';
import { createFinding, formatMs } from './finding.ts';

const MIN_MS = 100;
const MIN_SHARE = 0.3;

interface Gap extends Interval {
  readonly before: ClassifiedCall | undefined;
  readonly after: ClassifiedCall | undefined;
}

function gapsOf(operation: Interval, calls: readonly ClassifiedCall[]): Gap[] {
  const gaps: Gap[] = [];
  let before: ClassifiedCall | undefined;
  for (const after of [...calls, undefined]) {
    const time = before?.end ?? operation.time;
    const gap = clip({ time, duration: (after?.call.time ?? endOf(operation)) - time }, operation);
    if (gap.duration >= MIN_MS) gaps.push({ ...gap, before, after });
    if (after && after.end > time) before = after;
  }
  return gaps;
}

/** The pause before a retry or between polls is meant. */
function isPause({ before, after }: Gap): boolean {
  if (!before || !after) return false;
  const isNewTransaction = before.effect === 'end' && after.effect === 'begin';
  return !before.call.success || before.key === after.key || isNewTransaction;
}

export function unexplainedTime(
  operation: OperationRecord,
  calls: readonly ClassifiedCall[],
): Finding[] {
  if (operation.callsLeftOut) return [];
  const { loopBlocks, poolWaits = [] } = operation;
  const within = (gap: Gap, intervals: readonly Interval[]): number =>
    coveredMs(intervals.map((interval) => clip(interval, gap)));
  // A step with no calls in it is the app's own name for that time.
  const parents = new Set(calls.map(({ call }) => call.parentId));
  const leaves = calls.filter(({ protocol, call }) => protocol !== 'step' || !parents.has(call.id));
  const least = Math.max(MIN_MS, operation.duration * MIN_SHARE);
  const long = gapsOf(operation, leaves).filter(({ duration }) => duration >= least);
  return long.flatMap((gap) => {
    const costMs = gap.duration - within(gap, poolWaits);
    const blockedMs = within(gap, loopBlocks ?? []);
    const isBlocked = blockedMs >= costMs / 2;
    if (costMs < least || (isPause(gap) && !isBlocked)) return [];
    const { before, after } = gap;
    const place = before ? ' after this call' : after ? ' before this call' : '';
    const blocked = blockedMs > 0 ? `blocked for ${formatMs(blockedMs)} of it` : 'not blocked';
    const loop = loopBlocks ? `, and the event loop was ${blocked}` : '';
    const neighbor = before ?? after;
    return createFinding('unexplained-time', neighbor ? [neighbor] : [], {
      message: `No call explains ${formatMs(costMs)}${place}${loop}.`,
      advice: isBlocked
        ? 'Look for synchronous work, in this request or another, with a CPU profile.'
        : 'Look for a timer, a lock, a full pool or a client that is not tracked.',
      costMs,
    });
  });
}
