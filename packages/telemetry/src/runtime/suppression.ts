// Without suppression, reqsight and an OpenTelemetry SDK would record each other's exports in an
// endless loop. The OpenTelemetry API may not be installed, so it is reached through the global
// that all its copies share.

interface Context {
  getValue(key: symbol): unknown;
  setValue(key: symbol, value: unknown): Context;
}

interface ContextManager {
  active(): Context;
  with<Result>(context: Context, fn: () => Result): Result;
}

const API = Symbol.for('opentelemetry.js.api.1');
/** What `suppressTracing()` of `@opentelemetry/core` sets. */
const SUPPRESSED = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

function contextManager(): ContextManager | undefined {
  return (globalThis as { [API]?: { context?: ContextManager } })[API]?.context;
}

/** Whether OpenTelemetry has suppressed tracing in `context`, by default the active one. */
export function isTracingSuppressed(context = contextManager()?.active()): boolean {
  return context?.getValue(SUPPRESSED) === true;
}

/** Runs `fn` so that OpenTelemetry's instrumentations do not trace it. */
export function suppressTracing<Result>(fn: () => Result): Result {
  const manager = contextManager();
  return manager ? manager.with(manager.active().setValue(SUPPRESSED, true), fn) : fn();
}
