import { performance } from 'node:perf_hooks';
import type { TimeInput } from '@opentelemetry/api';
import { wallTime } from '@reqsight/telemetry';

export function isTimeInput(value: unknown): value is TimeInput {
  return typeof value === 'number' || Array.isArray(value) || value instanceof Date;
}

/** Milliseconds since 1970. The API also allows a reading of `performance.now()`. */
export function toEpochMs(time: TimeInput | undefined): number | undefined {
  if (!isTimeInput(time)) return undefined;
  const ms = Array.isArray(time) ? time[0] * 1000 + time[1] / 1e6 : Number(time);
  if (!Number.isFinite(ms)) return undefined;
  const isReading = typeof time === 'number' && ms < performance.timeOrigin / 2;
  return isReading ? wallTime() - performance.now() + ms : ms;
}
