import { runInContext } from '@reqsight/correlation';
import { activeContext, type TelemetryContext } from '@reqsight/telemetry';

/** The context of BullMQ's own work, in which its Redis or PostgreSQL calls are not recorded. */
export interface MutedContext extends TelemetryContext {
  /** The context for the app's listeners, which BullMQ calls during that work. */
  readonly listenerContext: TelemetryContext | undefined;
  /** What a job that is added here carries to its worker. */
  readonly metadata: string | undefined;
}

export function isMuted(context: TelemetryContext | undefined): context is MutedContext {
  return context !== undefined && 'listenerContext' in context;
}

export function unmuted(context: TelemetryContext | undefined): TelemetryContext | undefined {
  return isMuted(context) ? context.listenerContext : context;
}

export function muted(outer: TelemetryContext | undefined, metadata?: string): MutedContext {
  return { trace: undefined, silent: true, listenerContext: unmuted(outer), metadata };
}

export function runMuted<Result>(fn: () => Result, metadata?: string): Result {
  return runInContext(muted(activeContext(), metadata), fn);
}
