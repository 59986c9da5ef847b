export { B3_MULTI_HEADERS } from './b3.ts';
export { formatBaggageMembers, parseBaggageMembers } from './baggage.ts';
export { globalValue, stableKey, versionedKey } from './globals.ts';
export type { HeaderBag } from './header-bag.ts';
export { newSpanId, newTraceId, toTraceId } from './ids.ts';
export { formatRequestContext, parseRequestContext } from './legacy.ts';
export { alwaysW3c, isAlwaysW3c, PROPAGATOR_NAMES, Propagators } from './propagators.ts';
export { activeContext, type Context, enterContext, runInContext } from './storage.ts';
export {
  addHierarchy,
  childContext,
  contextFromHeaders,
  contextFromRoot,
  contextId,
  continueTrace,
  type HeaderFormat,
  type TraceContext,
  traceHeaders,
} from './trace-context.ts';
export { parseTraceparent, SAMPLED, type Traceparent } from './traceparent.ts';
