import { performance } from 'node:perf_hooks';
import { startTimer, type Timer } from '@reqsight/telemetry';

const MAX_LATENESS_MS = 20;
const GRACE_MS = 100;

interface TimeoutOptions {
  /** The wait is split into this many timers, so that a process freeze uses up only one of them. */
  readonly steps?: number;
  readonly keepsProcessAlive?: boolean;
}

/**
 * Starts the timeout for a reply, and returns a function that cancels it. When a frozen process
 * wakes, its timers run before its sockets are read. A late timer therefore waits a moment more,
 * because giving up on a reply that has already arrived would send its batch twice.
 */
export function startTimeout(
  callback: () => void,
  delayMs: number,
  { steps = 1, keepsProcessAlive = false }: TimeoutOptions,
): () => void {
  const stepMs = Math.ceil(delayMs / steps);
  let timer: Timer;
  const wait = (then: () => void, ms: number): void => {
    timer = startTimer(then, ms);
    if (keepsProcessAlive) timer.ref();
  };
  const step = (left: number): void => {
    const dueAt = performance.now() + stepMs;
    wait(() => {
      if (left > 1) step(left - 1);
      else if (performance.now() - dueAt > MAX_LATENESS_MS) wait(callback, GRACE_MS);
      else callback();
    }, stepMs);
  };
  step(steps);
  return () => timer.close();
}
