// Lists findings by route, and those of one trace.
import type { FindingGroup, FindingsReply, TraceFindingsReply } from '../api.ts';
import type { FindingIndex, IndexedFinding } from '../findings/finding-index.ts';
import { findingsIn, isOperation } from '../findings/operations.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { StoredEntry } from '../store/stored-entry.ts';
import type { Query } from './query.ts';
import { groupBy, groupByBoth, pageOf, selectAccepted } from './stats.ts';

const MAX_GROUPS_OF_A_ROUTE = 20;
const MAX_FINDINGS_OF_A_TRACE = 100;

const costliestFirst = (a: { cost: number }, b: { cost: number }): number => b.cost - a.cost;

const costOf = (findings: readonly IndexedFinding[]): number =>
  findings.reduce((sum, { cost, operation }) => sum + cost * operation.item.weight, 0);

function groupOf(findings: readonly IndexedFinding[]): FindingGroup {
  const worst = findings.reduce((most, next) => (next.cost >= most.cost ? next : most));
  let count = 0;
  for (const { item } of new Set(findings.map(({ operation }) => operation))) count += item.weight;
  return {
    ...worst.problem,
    message: worst.message,
    cost: costOf(findings),
    count,
    costliest: worst.operation.item,
  };
}

function groupsOf(findings: readonly IndexedFinding[]): FindingGroup[] {
  return groupByBoth(
    findings,
    ({ problem }) => problem.kind,
    ({ problem }) => problem.shape,
  )
    .map(groupOf)
    .sort(costliestFirst)
    .slice(0, MAX_GROUPS_OF_A_ROUTE);
}

/** The query's filters apply to the request or job that has the finding. */
export function findingsByRoute(
  store: ItemStore,
  query: Query,
  index: FindingIndex,
): FindingsReply {
  const found: IndexedFinding[] = [];
  for (const findings of index.all()) {
    for (const finding of findings) if (query.matches(finding.operation)) found.push(finding);
  }
  const all = groupByBoth(
    found,
    ({ operation }) => operation.item.role,
    ({ operation }) => operation.item.name,
  )
    .map((findings) => ({ findings, cost: costOf(findings) }))
    .sort(costliestFirst);
  const routes = pageOf(all, query).map(({ findings, cost }) => {
    const { role, name } = findings[0].operation.item;
    return { role, name, count: 0, cost, findings: groupsOf(findings) };
  });
  const byName = groupBy(routes, ({ name }) => name);
  for (const { item } of selectAccepted(store, query, isOperation)) {
    const route = byName.get(item.name)?.find(({ role }) => role === item.role);
    if (route) route.count += item.weight;
  }
  return { total: all.length, routes };
}

export function findingsOfTrace(
  store: ItemStore,
  trace: readonly StoredEntry[],
): TraceFindingsReply {
  const all = findingsIn(store, trace);
  const findings = all.slice(0, MAX_FINDINGS_OF_A_TRACE).map(({ operation, finding }) => {
    const { costMs, callIds, ...rest } = finding;
    // A call that is still running has no item yet.
    const itemIds = callIds.map(Number).filter(Number.isInteger);
    return { ...rest, cost: costMs, operation: operation.item, itemIds };
  });
  return { findings, leftOut: all.length - findings.length };
}
