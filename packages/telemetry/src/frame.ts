import { currentFrame, type Frame, runInFrame } from '@reqsight/correlation';
import type { ErrorSource } from './error-reports.ts';
import type { Fields } from './field-set.ts';
import type { LiveOperation } from './live-operation.ts';
import type { Pipeline } from './pipeline.ts';

/** Telemetry's share of what travels with asynchronous work. */
export interface TelemetryFrame extends Frame {
  readonly operation?: LiveOperation;
  /** The properties of the `withScope` calls inside `operation`, which itself holds the outer ones. */
  readonly scope?: Readonly<Fields>;
  /** The part of `scope` that was added after `operation` had ended. */
  readonly lateScope?: Readonly<Fields>;
  /** Nothing is recorded and no header is added: an ignored request, or our own work. */
  readonly silent?: boolean;
}

export const activeFrame: () => TelemetryFrame | undefined = currentFrame;

const UNTRACKED: TelemetryFrame = { trace: undefined, silent: true };

/**
 * For reqsight's own work. Its calls are not recorded, and its timers and sockets do not keep
 * alive the request that happened to start them.
 */
export function runUntracked<Result>(fn: () => Result): Result {
  return runInFrame(UNTRACKED, fn);
}

/** Returns false if this error already has an exception item. From now on it counts as having one. */
export function claimError(
  thrown: unknown,
  pipeline: Pipeline,
  frame: TelemetryFrame | undefined,
  source: ErrorSource,
): boolean {
  const operation = frame?.operation;
  return operation?.pipeline === pipeline
    ? operation.claimError(thrown, source)
    : pipeline.errorReports.add(thrown, source);
}
