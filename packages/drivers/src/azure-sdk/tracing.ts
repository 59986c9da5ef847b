// The types of @azure/core-tracing's instrumenter hook, so that no entry needs that package's own.

export interface TracingContext {
  getValue(key: symbol): unknown;
  setValue(key: symbol, value: unknown): TracingContext;
  deleteValue(key: symbol): TracingContext;
}

export interface TracingSpan {
  setStatus(status: { status: 'success' | 'error'; error?: unknown }): void;
  setAttribute(name: string, value: unknown): void;
  recordException(error: unknown): void;
  isRecording(): boolean;
  end(): void;
}

export interface SpanOptions {
  readonly packageName: string;
  readonly tracingContext?: TracingContext;
  readonly spanKind?: string;
  readonly spanLinks?: readonly {
    tracingContext: TracingContext;
    attributes?: Readonly<Record<string, unknown>>;
  }[];
  readonly spanAttributes?: Readonly<Record<string, unknown>>;
}

/** What `useInstrumenter()` of `@azure/core-tracing` takes. Only the Azure SDK calls its methods. */
export interface Instrumenter {
  startSpan(
    name: string,
    options: SpanOptions,
  ): { span: TracingSpan; tracingContext: TracingContext };
  withContext<Args extends unknown[], Callback extends (...args: Args) => ReturnType<Callback>>(
    context: TracingContext,
    callback: Callback,
    ...args: Args
  ): ReturnType<Callback>;
  parseTraceparentHeader(header: string): TracingContext | undefined;
  createRequestHeaders(context?: TracingContext): Record<string, string>;
}
