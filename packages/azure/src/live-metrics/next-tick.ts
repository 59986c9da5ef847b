import { executionAsyncResource } from 'node:async_hooks';

const kept: object[] = [];

/**
 * Keeps one of `process.nextTick()`'s objects alive. If a full garbage collection finds none, V8
 * drops their shape, and each later call takes five times as long, which adds 3 µs to a request.
 * That can happen in any idle process, and in the benchmark it always did with Live Metrics on.
 */
export function keepNextTickFast(): void {
  process.nextTick(() => {
    kept[0] ??= executionAsyncResource();
  });
}
