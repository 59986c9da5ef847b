import type { CallProbe } from '@reqsight/telemetry';
import { isCallback, patcher } from '../patching.ts';

export interface MongoPool {
  readonly options: { readonly maxPoolSize: number };
  readonly currentCheckedOutCount: number;
  readonly pendingConnectionCount: number;
  readonly waitQueueSize: number;
}

const watched = new WeakSet<MongoPool>();
/** The call that is being sent. The driver asks for its connection in the same tick. */
let sending: CallProbe | undefined;

/** A size of 0 means that there is no limit. */
function isFull(pool: MongoPool): boolean {
  const wanted = pool.currentCheckedOutCount + pool.pendingConnectionCount + pool.waitQueueSize;
  return wanted >= (pool.options.maxPoolSize || Infinity);
}

function watch(pool: MongoPool): void {
  watched.add(pool);
  patcher.wrapIfPresent(pool, 'checkOut', (args, proceed) => {
    const probe = sending;
    sending = undefined;
    if (!probe || !isFull(pool)) return proceed(args);
    const endWait = (): void => probe.notePoolWait(false);
    const [callback] = args;
    if (isCallback(callback)) {
      const lent = (...outcome: unknown[]): unknown => {
        endWait();
        return callback(...outcome);
      };
      return proceed([lent]);
    }
    const checkout = proceed(args) as Promise<unknown>;
    // The driver always awaits this promise, so watching it hides no unhandled rejection.
    checkout.then(endWait, endWait);
    return checkout;
  });
}

/** Tells `probe` how long `send` waits for a full pool. The pool is patched only when first needed. */
export function timeCheckout<Result>(
  pool: MongoPool,
  probe: CallProbe,
  send: () => Result,
): Result {
  if (!watched.has(pool)) watch(pool);
  sending = probe;
  try {
    return send();
  } finally {
    sending = undefined;
  }
}
