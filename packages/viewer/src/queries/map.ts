// Finds who calls whom. A call is drawn to a service if that service reported the request.
import type { ItemSummary, MapEdge, MapNode, MapReply } from '../api.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { StoredEntry } from '../store/stored-entry.ts';
import type { Query } from './query.ts';
import { callStatsOf, groupBy, pageOf, selectAccepted } from './stats.ts';

type Peer = Pick<MapNode, 'id' | 'name' | 'type'>;
type Callees = Map<StoredEntry, StoredEntry[]>;

interface Call {
  readonly to: Peer;
  readonly from: Peer;
  readonly item: ItemSummary;
}

/**
 * Keeps one object for each service and dependency, since grouping by object is faster than by id.
 */
class Peers {
  private readonly byType = new Map<string | undefined, Map<string, Peer>>();

  service(role: string): Peer {
    return this.find(undefined, role);
  }

  dependency({ item: { type = 'Other', target }, shape }: StoredEntry): Peer {
    // The official SDKs spell the one type Http, HTTP, "Http (tracked component)", Ajax and Fetch.
    return this.find(/^(?:http|ajax|fetch)/i.test(type) ? 'HTTP' : type, target ?? shape);
  }

  private find(type: string | undefined, name: string): Peer {
    const byName = this.byType.get(type) ?? new Map<string, Peer>();
    const known = byName.get(name);
    if (known) return known;
    const peer = { id: type ? `dependency:${type}:${name}` : `service:${name}`, name, type };
    this.byType.set(type, byName.set(name, peer));
    return peer;
  }
}

const isInProcess = ({ type }: ItemSummary): boolean => type?.startsWith('InProc') ?? false;

/**
 * Maps each span to its direct child requests. It ignores filters, which must not hide a callee.
 */
function findCallees(store: ItemStore): Callees {
  const callees: Callees = new Map();
  for (const trace of store.traces()) {
    const requests = trace.filter(({ item }) => item.kind === 'request' && item.parentId);
    if (requests.length === 0) continue;
    const byParent = groupBy(requests, ({ item }) => item.parentId);
    for (const entry of trace) {
      const found = byParent.get(entry.item.spanId);
      if (found) callees.set(entry, found);
    }
  }
  return callees;
}

/** Maps each address to the services behind it, to place calls that have no matching request. */
function findOwners(callees: Callees, peers: Peers): Map<Peer, Set<Peer>> {
  const owners = new Map<Peer, Set<Peer>>();
  for (const [call, requests] of callees) {
    const address = call.item.kind === 'dependency' ? peers.dependency(call) : undefined;
    if (address?.type !== 'HTTP') continue;
    const services = owners.get(address) ?? new Set();
    for (const { item } of requests) services.add(peers.service(item.role));
    owners.set(address, services);
  }
  return owners;
}

function findCalls(store: ItemStore, spans: readonly StoredEntry[], peers: Peers): Call[] {
  const callees = findCallees(store);
  const owners = findOwners(callees, peers);
  const calleesOf = (call: StoredEntry): Iterable<Peer> => {
    const requests = callees.get(call);
    if (requests) return new Set(requests.map(({ item }) => peers.service(item.role)));
    const outside = peers.dependency(call);
    const known = owners.get(outside);
    return known?.size === 1 ? known : [outside];
  };
  const calls: Call[] = [];
  for (const span of spans) {
    const { item } = span;
    const from = peers.service(item.role);
    if (item.kind === 'dependency' && !isInProcess(item)) {
      for (const to of calleesOf(span)) calls.push({ from, to, item });
      continue;
    }
    // This covers a service that passes trace headers on without recording its calls.
    for (const { item: request } of callees.get(span) ?? []) {
      const to = peers.service(request.role);
      if (to !== from) calls.push({ from, to, item: request });
    }
  }
  return calls;
}

export function serviceMap(store: ItemStore, query: Query): MapReply {
  const peers = new Peers();
  const entries = selectAccepted(store, query, ({ item }) => item.duration !== undefined);
  const spans = entries.map(({ item }) => item);
  const statsOfCalls = (calls: readonly Call[]) => callStatsOf(calls.map(({ item }) => item));

  const nodes = new Map<Peer, MapNode>();
  const allEdges: MapEdge[] = [];
  for (const [to, calls] of groupBy(findCalls(store, entries, peers), ({ to }) => to)) {
    nodes.set(to, { ...to, ...statsOfCalls(calls) });
    for (const [from, own] of groupBy(calls, ({ from }) => from)) {
      allEdges.push({ from: from.id, to: to.id, ...statsOfCalls(own) });
    }
  }
  const services = groupBy(spans, ({ role }) => peers.service(role));
  for (const [service, own] of services) {
    const served = own.filter(({ kind }) => kind === 'request' || kind === 'pageView');
    nodes.set(service, { ...service, ...callStatsOf(served) });
  }

  allEdges.sort((a, b) => b.count - a.count);
  const edges = pageOf(allEdges, query);
  const shown = new Set(edges.flatMap(({ from, to }) => [from, to]));
  for (const { id } of [...services.keys()].slice(0, query.limit)) shown.add(id);
  return {
    total: allEdges.length,
    nodes: [...nodes.values()].filter(({ id }) => shown.has(id)),
    edges,
  };
}
