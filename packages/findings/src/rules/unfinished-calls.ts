import type { ClassifiedCall } from '../classify.ts';
import { endOf } from '../intervals.ts';
import type { Finding, OperationRecord } from '../types.ts';
import { createFinding, formatMs, groupBy } from './finding.ts';

/** A call whose body is piped to the response ends at about the same time. */
const MIN_OVERRUN_MS = 5;
const CLIENT_CLOSED = '499';

export function unfinishedCalls(
  operation: OperationRecord,
  calls: readonly ClassifiedCall[],
): Finding[] {
  if (operation.resultCode === CLIENT_CLOSED) return [];
  const endedAt = endOf(operation);
  const wasRunning = new Set(operation.runningCalls?.map(({ id }) => id));
  const late = calls.filter(({ effect, call, end }) => {
    // Drivers close cursors and sessions in the background.
    if (effect === 'other') return false;
    return wasRunning.has(call.id) || (call.time < endedAt && end > endedAt + MIN_OVERRUN_MS);
  });
  return groupBy(late, ({ key }) => key).map((same) => {
    const costMs = same.reduce((most, { end }) => Math.max(most, end - endedAt), 0);
    const subject = same.length === 1 ? 'A call was' : `${same.length} calls were`;
    const moment = operation.isJob ? 'the operation' : 'the response';
    const isKnown = same.every(({ call }) => !call.isRunning);
    const rest = isKnown ? `, and went on for ${formatMs(costMs)}` : '';
    return createFinding('unfinished-call', same, {
      message: `${subject} still running when ${moment} ended${rest}.`,
      advice: 'Await it, cancel it, or hand the work to a queue, so that a failure is not lost.',
      costMs: isKnown ? costMs : 0,
    });
  });
}
