import type { TelemetryContext } from '@reqsight/telemetry';
import type { TracingSpan } from './tracing.ts';

/** A span of the Azure SDK, which records nothing unless a subclass does. */
export class Span implements TracingSpan {
  /** The context for the span's work. Without one, the work stays in its caller's. */
  readonly context: TelemetryContext | undefined = undefined;

  setStatus(_status: { status: 'success' | 'error'; error?: unknown }): void {}

  setAttribute(_name: string, _value: unknown): void {}

  /** An error counts only if it also becomes the span's status. */
  recordException(): void {}

  isRecording(): boolean {
    return this.context !== undefined;
  }

  end(): void {}

  /** The headers that carry this span's trace in a message. */
  headers(): Record<string, string> {
    return {};
  }
}
