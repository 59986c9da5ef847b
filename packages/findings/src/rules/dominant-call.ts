import type { ClassifiedCall } from '../classify.ts';
import { clip } from '../intervals.ts';
import type { Finding, OperationRecord } from '../types.ts';
import { createFinding, formatMs } from './finding.ts';

const MIN_MS = 100;
const MIN_SHARE = 0.7;

export function dominantCall(
  operation: OperationRecord,
  calls: readonly ClassifiedCall[],
): Finding[] {
  const least = Math.max(MIN_MS, operation.duration * MIN_SHARE);
  const ownMs = ({ call }: ClassifiedCall): number =>
    clip(call, operation).duration - (call.poolWaitMs ?? 0);
  const long = calls.filter((each) => each.protocol !== 'step' && ownMs(each) >= least);
  const [only] = long;
  // With two such calls, making one faster gains nothing.
  if (only === undefined || long.length > 1 || only.call.isRunning || only.call.isCursor) return [];
  const costMs = ownMs(only);
  const percent = Math.round((100 * costMs) / operation.duration);
  return [
    createFinding('dominant-call', long, {
      message: `One call took ${formatMs(costMs)}, ${percent}% of the request.`,
      advice:
        only.protocol === 'sql' || only.protocol === 'mongodb'
          ? "Check the query's plan, its indexes and the locks that it waits for."
          : 'Make that call faster, or cache its result.',
      costMs,
    }),
  ];
}
