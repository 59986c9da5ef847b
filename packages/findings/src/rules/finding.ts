import type { ClassifiedCall } from '../classify.ts';
import type { Finding, FindingKind, OperationRecord } from '../types.ts';

/** `calls` are in the order in which they started. */
export type Rule = (operation: OperationRecord, calls: readonly ClassifiedCall[]) => Finding[];

const MAX_CALL_IDS = 100;
const TITLES: Readonly<Record<FindingKind, string>> = {
  'n-plus-one': 'N+1',
  'duplicate-call': 'Duplicate call',
  'sequential-calls': 'Sequential calls',
  'dominant-call': 'Dominant call',
  'pool-wait': 'Pool wait',
  'unexplained-time': 'Unexplained time',
  'unfinished-call': 'Unfinished call',
};

/** The shape and the site are those of the first call that has one, unless `details` gives them. */
export function createFinding(
  kind: FindingKind,
  calls: readonly ClassifiedCall[],
  details: Pick<Finding, 'message' | 'advice' | 'costMs'> & Partial<Finding>,
): Finding {
  return {
    kind,
    title: TITLES[kind],
    shape: calls[0]?.shape,
    count: calls.length,
    callIds: calls.slice(0, MAX_CALL_IDS).map(({ call }) => call.id),
    site: calls.find(({ call }) => call.site)?.call.site,
    ...details,
  };
}

export function formatMs(ms: number): string {
  return ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

export function groupBy<Member>(
  members: readonly Member[],
  keyOf: (member: Member) => string,
): Member[][] {
  const groups = new Map<string, Member[]>();
  for (const member of members) {
    const key = keyOf(member);
    const group = groups.get(key);
    if (group) group.push(member);
    else groups.set(key, [member]);
  }
  return [...groups.values()];
}
