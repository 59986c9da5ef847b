// Helpers that patch only the object that the app passes in, and never a module or prototype.
import { runInContext, stableKey } from '@reqsight/correlation';
import { instancePatcher } from '@reqsight/sdk';
import { activeContext, isThenable, type TelemetryContext } from '@reqsight/telemetry';

export type Callback = (this: unknown, ...args: unknown[]) => unknown;

/** A global symbol, so that ESM, CommonJS and bundled copies of reqsight see each other's mark. */
const INSTRUMENTED = stableKey('instrumented');

/** Marks `target` as instrumented. Returns `true` only the first time. */
export function markInstrumented(target: object): boolean {
  if (INSTRUMENTED in target) return false;
  const isMarked = Reflect.defineProperty(target, INSTRUMENTED, { value: true });
  if (!isMarked) patcher.reportMissing('the instrumented object');
  return isMarked;
}

export function isCallback(value: unknown): value is Callback {
  return typeof value === 'function';
}

export function hasMethods(value: unknown, ...names: string[]): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return names.every((name) => isCallback(Reflect.get(value, name)));
}

export const patcher = instancePatcher('a database or queue driver');

/** Hands `onResult` what a method returns, or what its promise resolves with. */
export function interceptResult<Result>(
  target: object,
  name: string,
  onResult: (result: Result) => void,
): void {
  const guarded = patcher.guard(onResult);
  const pass = (result: unknown): unknown => {
    guarded(result as Result);
    return result;
  };
  patcher.wrap(target, name, (args, proceed) => {
    const result = proceed(args);
    return isThenable(result) ? result.then(pass) : pass(result);
  });
}

/**
 * Binds a callback to `context`. A driver calls back from its socket, which has the context of the
 * code that opened it.
 */
export function bindToContext(context: TelemetryContext | undefined, callback: Callback): Callback {
  return function bound(...args) {
    return runInContext(context, () => callback.apply(this, args));
  };
}

/** Keeps the caller's context in the callbacks of methods that are not recorded as items. */
export function bindCallbacks(target: object, names: readonly string[]): void {
  for (const name of names) {
    patcher.wrapIfPresent(target, name, (args, proceed) =>
      proceed(args.map((arg) => (isCallback(arg) ? bindToContext(activeContext(), arg) : arg))),
    );
  }
}
