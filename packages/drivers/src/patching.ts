// A driver is tracked by patching each of its objects once, whether the app passes the object to
// instrument() or reqsight/register sees it being made.
import { runInContext, stableKey, versionedKey } from '@reqsight/correlation';
import { instancePatcher, type Library } from '@reqsight/sdk';
import {
  activeContext,
  isThenable,
  type Patcher,
  type TelemetryContext,
} from '@reqsight/telemetry';
import type { DatabaseOptions } from './options.ts';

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

const DRIVER = 'a database or queue driver';
export const patcher = instancePatcher(DRIVER);

/**
 * Who asks for an object to be tracked: the app with `instrument()`, `reqsight/register`, or the
 * tracked object that it came from, such as a connection's pool.
 */
export type Origin =
  | { readonly options: DatabaseOptions }
  | { readonly library: Library }
  | { readonly parent: Tracking };

/** The options of one tracked object. They can change, so read them at the time of each call. */
export class Tracking implements DatabaseOptions {
  /** Its patches only forward calls while the object's integration is disabled. */
  readonly patcher: Patcher = instancePatcher(DRIVER, () => this.isEnabled());

  constructor(private origin: Origin) {}

  get client(): DatabaseOptions['client'] {
    return this.explicitOptions()?.client;
  }

  get statements(): NonNullable<DatabaseOptions['statements']> {
    return this.explicitOptions()?.statements ?? 'masked';
  }

  /** An object that the app passed to `instrument()` is tracked even if register's part is off. */
  isEnabled(): boolean {
    const { origin } = this;
    if ('parent' in origin) return origin.parent.isEnabled();
    return 'options' in origin || origin.library.isEnabled();
  }

  /** The first `instrument()` that reaches an object decides its options for good. */
  adopt(origin: Origin): void {
    if ('library' in origin || this.explicitOptions()) return;
    if (!('parent' in origin) || origin.parent !== this) this.origin = origin;
  }

  private explicitOptions(): DatabaseOptions | undefined {
    const { origin } = this;
    if ('parent' in origin) return origin.parent.explicitOptions();
    return 'options' in origin ? origin.options : undefined;
  }
}

const TRACKING = versionedKey('driver-tracking');

/**
 * Returns a `Tracking` if `target` has yet to be patched, which the caller must then do. Otherwise
 * it hands `origin` to the patches that are there.
 */
export function startTracking(target: object, origin: Origin): Tracking | undefined {
  if (!markInstrumented(target)) {
    (target as { [TRACKING]?: Tracking })[TRACKING]?.adopt(origin);
    return undefined;
  }
  const tracking = new Tracking(origin);
  Reflect.defineProperty(target, TRACKING, { value: tracking });
  return tracking;
}

export interface Class {
  readonly prototype: object;
}

function assigns(Class: unknown, field: string): boolean {
  if (typeof Class !== 'function') return false;
  const source = Function.prototype.toString.call(Class);
  return source.includes(`this.${field} =`) || assigns(Object.getPrototypeOf(Class), field);
}

/** Calls `instrument` with each new instance of `Class`, when its constructor assigns `field`. */
export function instrumentInstances<Instance>(
  library: Library,
  Class: Class,
  field: string,
  instrument: (instance: Instance, origin: Origin) => void,
): void {
  // If a new version renamed the field, nothing else would tell that its objects go untracked.
  if (!assigns(Class, field)) library.patcher.reportMissing(`the field ${field}`);
  library.patcher.onFirstAssignment(Class.prototype, field, (instance: Instance) =>
    instrument(instance, { library }),
  );
}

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
