// Files are normally read on the thread pool, but a process that is ending must read them at once.
// Code that is written as a generator of I/O calls serves both.
import { performance } from 'node:perf_hooks';
import { startTimer } from '../runtime/timers.ts';

const MAX_TURN_MS = 2;
let resumedAt = 0;

interface Call<Result = unknown> {
  sync(): Result;
  async(): Promise<Result>;
}

export type Steps<Result> = Generator<Call, Result, unknown>;

export function* io<Result>(call: Call<Result>): Steps<Result> {
  return (yield call) as Result;
}

const nextTurn = {
  sync: () => {},
  async: () => new Promise<void>((resolve) => startTimer(resolve, 0).ref()),
};

/** Lets the event loop turn, if the steps have held it for long. Call it often in long work. */
export function* yieldIfBusy(): Steps<void> {
  if (performance.now() - resumedAt > MAX_TURN_MS) yield* io(nextTurn);
}

/** Returns `undefined` if the steps need I/O, and then does none. */
export function runIfCached<Result>(steps: Steps<Result>): Result | undefined {
  const step = steps.next();
  return step.done ? step.value : undefined;
}

export function runSync<Result>(steps: Steps<Result>): Result {
  let step = steps.next();
  while (!step.done) {
    let result: unknown;
    try {
      result = step.value.sync();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(result);
  }
  return step.value;
}

export async function runAsync<Result>(steps: Steps<Result>): Promise<Result> {
  let step = steps.next();
  while (!step.done) {
    const resume = await step.value.async().then(
      (result) => () => steps.next(result),
      (error) => () => steps.throw(error),
    );
    resumedAt = performance.now();
    step = resume();
  }
  return step.value;
}
