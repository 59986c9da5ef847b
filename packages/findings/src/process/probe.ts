import { type CallProbe, type DependencyItem, wallTime } from '@reqsight/telemetry';
import { endOf } from '../intervals.ts';
import type { CallEvidence } from '../types.ts';
import { fingerprintOf } from './fingerprint.ts';
import type { OperationState } from './operation-state.ts';

const MAX_RUNNING = 1000;
const MAX_POOL_WAITS = 10;

export class Probe implements CallProbe {
  constructor(
    private readonly item: DependencyItem,
    private readonly evidence: CallEvidence,
    private readonly operation: OperationState | undefined,
    /** Set if the line of the app is wanted, and was not on the stack. */
    private readonly locateAgain: (() => void) | undefined,
  ) {
    this.setRunning(true);
  }

  setRunning(isRunning: boolean): void {
    const running = this.operation?.running;
    if (!isRunning) running?.delete(this.item);
    else if (running && running.size < MAX_RUNNING) running.add(this.item);
  }

  noteInput(input: unknown, values?: unknown): void {
    try {
      Object.assign(this.evidence, fingerprintOf(input, values));
    } catch {
      // A value such as a proxy can throw. The call is then never taken for a duplicate.
    }
  }

  follow(result: PromiseLike<unknown>): PromiseLike<unknown> {
    const { locateAgain } = this;
    if (!locateAgain || Object.getPrototypeOf(result) !== Promise.prototype) return result;
    // Drizzle sends a query from the query's own `then()`, where the stack has no caller. A
    // callback in the chain that the app awaits has it. Async functions that return a promise join
    // that chain one microtask late, so the first callback only waits for them.
    return Promise.resolve()
      .then()
      .then(() => {
        locateAgain();
        return result;
      });
  }

  noteCursor(): void {
    this.evidence.isCursor = true;
  }

  notePoolWait(isBareCheckout: boolean): void {
    const { time } = this.item;
    const wait = { time, duration: wallTime() - time, site: this.evidence.site };
    this.evidence.poolWaitMs = wait.duration;
    const waits = isBareCheckout ? this.operation?.poolWaits : undefined;
    if (!waits) return;
    const last = waits.at(-1);
    if (last && time <= endOf(last)) {
      const start = Math.min(time, last.time);
      waits.splice(-1, 1, { ...last, time: start, duration: endOf(wait) - start });
    } else if (waits.push(wait) > MAX_POOL_WAITS) {
      const shortest = Math.min(...waits.map(({ duration }) => duration));
      waits.splice(
        waits.findIndex(({ duration }) => duration === shortest),
        1,
      );
    }
  }
}
