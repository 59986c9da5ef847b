// Beside an OpenTelemetry SDK, each side would record the other's exports and export that, for
// ever. Its API is reached through the global that all copies share, since it may not be installed.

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

/** Whether OpenTelemetry has asked that nothing be traced in `context`, by default the active one. */
export function isTracingSuppressed(context = contextManager()?.active()): boolean {
  return context?.getValue(SUPPRESSED) === true;
}

/** Runs `fn` out of the sight of OpenTelemetry's instrumentations. */
export function suppressTracing<Result>(fn: () => Result): Result {
  const manager = contextManager();
  return manager ? manager.with(manager.active().setValue(SUPPRESSED, true), fn) : fn();
}
