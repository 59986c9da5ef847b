// What `/api/live` takes and gives, shared by the server and the page. docs/viewer.md describes it.
import type { Timeline } from '../api.ts';

export const LIVE_KINDS = ['request', 'dependency', 'exception', 'log', 'event'] as const;
export type LiveKind = (typeof LIVE_KINDS)[number];

export const PREDICATES = [
  'Contains',
  'DoesNotContain',
  'Equal',
  'NotEqual',
  'GreaterThan',
  'GreaterThanOrEqual',
  'LessThan',
  'LessThanOrEqual',
] as const;
export type Predicate = (typeof PREDICATES)[number];

/** Items of one kind. `field`, `predicate` and `value` together narrow them. */
export interface LiveFilter {
  kind: LiveKind;
  field?: string;
  predicate?: Predicate;
  value?: string;
}

/** One second of one server, or of several. Counts are rates, and durations are means. */
export interface Figures {
  requests?: number;
  failedRequests?: number;
  requestDuration?: number;
  dependencies?: number;
  failedDependencies?: number;
  dependencyDuration?: number;
  exceptions?: number;
  /** Items that matched the filter. */
  matches?: number;
  /** A percentage of all cores. Of several servers, it is the highest. */
  cpu?: number;
  /** Bytes. Of several servers, it is the highest. */
  memory?: number;
}

/** One process that sends live metrics. */
export interface LiveServer {
  streamId: string;
  role: string;
  instance: string;
  sdkVersion: string | undefined;
  /** 1 has no filters, and gives the CPU and memory of the whole machine. */
  protocolVersion: number;
  /** It is missing until the server posts. */
  latest: Figures | undefined;
  /** What the server could not apply of the filter. */
  errors: string[];
}

/** A document of the protocol: a short form of one item. */
export interface Sample {
  id: number;
  kind: LiveKind;
  /** The time of arrival. A document has no time of its own. */
  time: number;
  role: string;
  name: string;
  traceId: string | undefined;
  duration: number | undefined;
  resultCode: string | undefined;
  failed: boolean;
  severity: string | undefined;
  fields: Record<string, string>;
  properties: Record<string, string>;
}

export interface LiveReply {
  timeline: Timeline;
  buckets: Figures[];
  services: { role: string; buckets: Pick<Figures, 'cpu' | 'memory'>[] }[];
  servers: LiveServer[];
  /** Newest first. `hasTrace` says whether ordinary telemetry has brought the trace. */
  samples: (Sample & { hasTrace: boolean })[];
  filter: LiveFilter | undefined;
}
