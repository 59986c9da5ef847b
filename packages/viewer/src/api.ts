// The replies of the JSON API, shared by the server and the page. docs/viewer.md describes them.
// Times are milliseconds since 1970, and durations are milliseconds.

export const KINDS = [
  'request',
  'dependency',
  'exception',
  'log',
  'event',
  'metric',
  'availability',
  'pageView',
  'browserTiming',
  'unknown',
] as const;
export type Kind = (typeof KINDS)[number];

/** What Application Insights would do to an item, and why. */
export interface Flag {
  outcome: 'rejected' | 'cut';
  reason: string;
}

export interface ItemSummary {
  /** The item's number in the order of arrival. */
  id: number;
  kind: Kind;
  time: number;
  role: string;
  /** For a log or an exception, its message. */
  name: string;
  traceId: string | undefined;
  spanId: string | undefined;
  parentId: string | undefined;
  duration: number | undefined;
  resultCode: string | undefined;
  failed: boolean;
  severity: string | undefined;
  /** The type of a dependency, such as HTTP or SQL. */
  type: string | undefined;
  target: string | undefined;
  /** How many items this one stands for: `100 / sampleRate`. */
  weight: number;
  flags: Flag[];
}

export interface StackFrame {
  method: string;
  fileName: string | undefined;
  line: number | undefined;
  isLibrary: boolean;
  /** The lines around `line`, which reqsight sends to the viewer alone. */
  source?: { firstLine: number; lines: string[] } | undefined;
}

export interface ChainedError {
  typeName: string;
  message: string;
  /** 0 for the thrown error, 1 for its causes, and so on. */
  depth: number;
  frames: StackFrame[];
  /** The stack as text, from a sender that gives no frames. */
  stack: string | undefined;
}

export interface ItemDetail extends ItemSummary {
  fields: Record<string, string>;
  properties: Record<string, string>;
  measurements: Record<string, string>;
  tags: Record<string, string>;
  errors: ChainedError[];
  linkedTraceIds: string[];
  /** The envelope's text as it arrived. */
  envelope: string;
}

export interface Operation {
  traceId: string;
  /** The name, role and result code are those of the first span. */
  name: string;
  role: string;
  resultCode: string | undefined;
  time: number;
  duration: number;
  itemCount: number;
  failedCount: number;
  roles: string[];
}

/** A row holds an item, or a placeholder for a parent that has not arrived. */
export type TraceRow = { depth: number } & ({ item: ItemSummary } | { missingId: string });

export interface TraceReply extends Operation {
  /** Each row is followed by its descendants. */
  rows: TraceRow[];
}

export interface OperationsReply {
  total: number;
  operations: Operation[];
}

export interface ItemsReply {
  total: number;
  items: ItemSummary[];
}

export interface Status {
  received: number;
  kept: number;
  evicted: number;
  flagged: number;
  roles: string[];
  environmentLine: string;
}

export interface StatusReply extends Status {
  otlpEnvironmentLine: string;
}

/** `count` buckets of time, each `step` long, from `start`. */
export interface Timeline {
  start: number;
  step: number;
  count: number;
}

export interface CallStats {
  count: number;
  failed: number;
  average: number | null;
}

export interface Statistics extends CallStats {
  p50: number | null;
  p95: number | null;
  p99: number | null;
}

export interface NamedStatistics extends Statistics {
  role: string;
  name: string;
}

export interface OverviewReply {
  timeline: Timeline;
  all: Statistics;
  buckets: Statistics[];
  total: number;
  names: NamedStatistics[];
}

export interface MapNode extends CallStats {
  id: string;
  name: string;
  /** The type of a dependency. A service has none. */
  type: string | undefined;
}

export interface MapEdge extends CallStats {
  from: string;
  to: string;
}

export interface MapReply {
  total: number;
  nodes: MapNode[];
  edges: MapEdge[];
}

export interface ItemGroup {
  title: string;
  count: number;
  firstTime: number;
  latest: ItemSummary;
  buckets: number[];
}

export interface GroupsReply {
  timeline: Timeline;
  total: number;
  groups: ItemGroup[];
}

export interface Aggregate {
  sum: number;
  count: number;
  min: number;
  max: number;
}

export interface MetricChart {
  name: string;
  series: { label: string; buckets: (Aggregate | null)[] }[];
}

export interface MetricsReply {
  timeline: Timeline;
  total: number;
  metrics: MetricChart[];
}

export interface FindingSummary {
  /** Such as `n-plus-one`. */
  kind: string;
  title: string;
  message: string;
  advice: string;
  cost: number;
  /** The statement or URL without its values. */
  shape: string | undefined;
  /** The line of the app that made the call. */
  site: { fileName: string; line: number } | undefined;
}

export interface TraceFinding extends FindingSummary {
  /** The request or job. */
  operation: ItemSummary;
  /** How many calls are involved. */
  count: number;
  /** The first 100 of those calls. */
  itemIds: number[];
}

export interface TraceFindingsReply {
  findings: TraceFinding[];
  leftOut: number;
}

/** Findings of one kind and shape. `cost` is their sum, and the texts are those of the costliest. */
export interface FindingGroup extends FindingSummary {
  /** How many requests have it. */
  count: number;
  costliest: ItemSummary;
}

export interface RouteFindings {
  role: string;
  name: string;
  /** How many requests the route had, with findings or without. */
  count: number;
  cost: number;
  findings: FindingGroup[];
}

export interface FindingsReply {
  total: number;
  routes: RouteFindings[];
}
