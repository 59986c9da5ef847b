// Every field is listed, so that all items of a kind have one shape, which V8 optimizes.

import type { TraceContext } from '@reqsight/correlation';
import { wallTime } from '../runtime/clock.ts';
import type {
  DependencyItem,
  Item,
  MetricItem,
  Properties,
  RequestItem,
  Severity,
  TraceItem,
} from './items.ts';

export function createRequest(id: string, name: string, time: number): RequestItem {
  return {
    kind: 'request',
    time,
    traceId: undefined,
    parentId: undefined,
    operationName: name,
    sampleRate: 100,
    context: {},
    properties: {},
    measurements: {},
    id,
    name,
    duration: 0,
    resultCode: '0',
    success: true,
    method: undefined,
    errorType: undefined,
    links: undefined,
    attributes: undefined,
    traceState: undefined,
    traceFlags: undefined,
    hasRemoteParent: undefined,
    operationKind: 'server',
    url: undefined,
    route: undefined,
    source: undefined,
    judgedByStatus: false,
  };
}

export function createDependency(id: string, name: string, time: number): DependencyItem {
  return {
    kind: 'dependency',
    time,
    traceId: undefined,
    parentId: undefined,
    operationName: undefined,
    sampleRate: 100,
    context: {},
    properties: {},
    measurements: {},
    id,
    name,
    duration: 0,
    resultCode: '0',
    success: true,
    method: undefined,
    errorType: undefined,
    links: undefined,
    attributes: undefined,
    traceState: undefined,
    traceFlags: undefined,
    hasRemoteParent: undefined,
    operationKind: 'client',
    type: undefined,
    target: undefined,
    data: undefined,
    canceled: undefined,
  };
}

export function createTrace(
  message: string,
  severity: Severity,
  properties: Properties,
  time = wallTime(),
): TraceItem {
  return {
    kind: 'trace',
    time,
    traceId: undefined,
    parentId: undefined,
    operationName: undefined,
    sampleRate: 100,
    context: {},
    properties,
    measurements: {},
    message,
    severity,
  };
}

/** A single measurement. */
export function createMetric(name: string, value: number, time = wallTime()): MetricItem {
  return {
    kind: 'metric',
    ...commonFields(time),
    name,
    namespace: undefined,
    value,
    count: undefined,
    min: undefined,
    max: undefined,
    stdDev: undefined,
    aggregation: undefined,
  };
}

/** Gives a span what its trace's headers carry besides the ids. */
export function setTraceFields(
  item: RequestItem | DependencyItem,
  trace: TraceContext,
  hasRemoteParent: boolean | undefined,
): void {
  item.traceState = trace.traceState;
  item.traceFlags = trace.traceFlags;
  item.hasRemoteParent = hasRemoteParent;
}

type CommonFields = Pick<Item, Exclude<keyof Item, 'kind'>>;

/** The fields that all items have, for the kinds that are made less often. */
export function commonFields(time: number): CommonFields {
  return {
    time,
    traceId: undefined,
    parentId: undefined,
    operationName: undefined,
    sampleRate: 100,
    context: {},
    properties: {},
    measurements: {},
  };
}
