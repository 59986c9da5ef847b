import type { ClassifiedCall } from '../classify.ts';
import { clip, coveredMs } from '../intervals.ts';
import type { Finding, OperationRecord } from '../types.ts';
import { createFinding, formatMs } from './finding.ts';

const MIN_MS = 50;
const MIN_SHARE = 0.2;

export function poolWait(operation: OperationRecord, calls: readonly ClassifiedCall[]): Finding[] {
  const waiting = calls.filter(({ call }) => call.poolWaitMs);
  const waits = [
    ...waiting.map(({ call }) => ({ ...call, duration: call.poolWaitMs ?? 0 })),
    ...(operation.poolWaits ?? []),
  ];
  const costMs = coveredMs(waits.map((wait) => clip(wait, operation)));
  if (costMs < Math.max(MIN_MS, operation.duration * MIN_SHARE)) return [];
  return [
    createFinding('pool-wait', waiting, {
      message: `${formatMs(costMs)} went on waiting for a connection from a full pool.`,
      advice: 'Release connections sooner, send fewer queries at once, or enlarge the pool.',
      costMs,
      shape: undefined,
      count: waits.length,
      site: waits.find(({ site }) => site)?.site,
    }),
  ];
}
