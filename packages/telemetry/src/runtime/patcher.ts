import { readField } from '../values/values.ts';
import type { Diagnostics } from './diagnostics.ts';

type Key = string | symbol;
type Method = (this: unknown, ...args: unknown[]) => unknown;

const ADVICE = 'Load reqsight before any library that mocks it, or upgrade reqsight.';

/** Runs in place of a method. `proceed` calls the method itself, with the arguments it is given. */
export type Interceptor<Self = unknown> = (
  args: unknown[],
  proceed: (args: unknown[]) => unknown,
  self: Self,
) => unknown;

type Observer<Self> = (args: unknown[], self: Self) => void;

export interface PatcherOptions {
  /** Names what is patched in warnings, such as `node:http`. */
  readonly library: string;
  readonly diagnostics: () => Diagnostics | undefined;
  /**
   * Set for patches on single objects, such as a connection, which are collected with the object.
   * Storing undo steps for them would keep each such object alive.
   */
  readonly isPermanent?: boolean;
  /** While this returns `false`, the patches only forward calls. */
  readonly isEnabled?: () => boolean;
  /** What the warning about a missing part tells the user to do. */
  readonly advice?: string;
}

/**
 * The one way in which reqsight changes code that is not its own. A fault in an interceptor is
 * reported and never reaches the app, and a missing method is reported too.
 */
export class Patcher {
  private readonly undoSteps: (() => void)[] = [];
  private isUndone = false;

  constructor(private readonly options: PatcherOptions) {}

  private get isActive(): boolean {
    return !this.isUndone && this.options.isEnabled?.() !== false;
  }

  /** Wraps the first of `names` that exists, since a method's name can differ between versions. */
  wrap<Self>(target: object, names: Key | string[], interceptor: Interceptor<Self>): void {
    const all = [names].flat();
    if (all.some((name) => this.wrapIfPresent(target, name, interceptor))) return;
    this.reportMissing(`the method ${all.map(String).join(' or ')}`);
  }

  /** Wraps a method that only some versions or objects have, and returns whether it exists. */
  wrapIfPresent<Self>(target: object, name: Key, interceptor: Interceptor<Self>): boolean {
    const current = methodOf(target, name);
    if (!current) return false;
    const patcher = this;
    this.replace(target, name, function patched(this: Self, ...args: unknown[]): unknown {
      const original = current();
      if (!patcher.isActive) return original.apply(this, args);
      let stage = 'before' as 'before' | 'inside' | 'after';
      let result: unknown;
      const proceed = (passed: unknown[]): unknown => {
        stage = 'inside';
        result = original.apply(this, passed);
        stage = 'after';
        return result;
      };
      try {
        return interceptor(args, proceed, this);
      } catch (error) {
        if (stage === 'inside') throw error;
        patcher.reportFault(error);
        return stage === 'after' ? result : original.apply(this, args);
      }
    });
    return true;
  }

  /**
   * Calls `before` ahead of a method, and `after` once it has returned. Unlike `wrap`, this does not
   * catch the method's errors, so the report of a crash still quotes the line that threw.
   */
  observe<Self>(target: object, name: Key, before: Observer<Self>, after: Observer<Self>): void {
    const current = methodOf(target, name);
    if (!current) {
      this.reportMissing(`the method ${String(name)}`);
      return;
    }
    const patcher = this;
    const [onCall, onReturn] = [this.guard(before), this.guard(after)];
    this.replace(target, name, function observed(this: Self, ...args: unknown[]): unknown {
      if (patcher.isActive) onCall(args, this);
      const result = current().apply(this, args);
      if (patcher.isActive) onReturn(args, this);
      return result;
    });
  }

  /** Calls `listener` when an object that inherits from `target` is first assigned `name`. */
  onFirstAssignment<Self>(target: object, name: string, listener: (self: Self) => void): void {
    const patcher = this;
    const guarded = this.guard(listener);
    const earlierSetter = Object.getOwnPropertyDescriptor(target, name)?.set;
    const isDefined = this.define(target, name, {
      set(this: Self & object, value: unknown): void {
        const field = { value, writable: true, enumerable: true, configurable: true };
        if (earlierSetter) earlierSetter.call(this, value);
        else Reflect.defineProperty(this, name, field);
        if (patcher.isActive) guarded(this);
      },
    });
    if (!isDefined) this.reportMissing(`the field ${name}`);
  }

  /** Calls `listener` each time that the field `name` of `target` itself is assigned. */
  onAssignment<Value>(
    target: object,
    name: string,
    listener: (now: Value, before: Value) => void,
  ): void {
    const guarded = this.guard(listener);
    let value = readField(target, name) as Value;
    const isDefined = this.define(target, name, {
      get: () => value,
      set: (now: Value) => {
        const before = value;
        value = now;
        if (this.isActive) guarded(now, before);
      },
    });
    if (!isDefined) this.reportMissing(`the field ${name}`);
  }

  /** Wraps a listener that the library calls, so that its errors are reported and not thrown. */
  guard<Args extends unknown[]>(listener: (...args: Args) => void): (...args: Args) => void {
    return (...args) => {
      try {
        listener(...args);
      } catch (error) {
        this.reportFault(error);
      }
    };
  }

  reportMissing(part: string): void {
    const { library, diagnostics, advice = ADVICE } = this.options;
    diagnostics()?.warn(
      `missing:${library}:${part}`,
      `Tracking ${library} needs ${part}, which is missing, frozen or replaced, so its telemetry ` +
        `may be incomplete. ${advice}`,
    );
  }

  reportFault(error: unknown): void {
    const { library, diagnostics } = this.options;
    const consequence = 'The call went ahead, but its telemetry may be incomplete.';
    diagnostics()?.threw(`Tracking ${library}`, error, consequence);
  }

  onUndo(step: () => void): void {
    if (!this.options.isPermanent) this.undoSteps.push(step);
  }

  /** Removes all patches. A patcher cannot be used again afterwards. */
  undo(): void {
    this.isUndone = true;
    for (const step of this.undoSteps.splice(0).reverse()) step();
  }

  private replace(target: object, name: Key, value: (...args: never[]) => unknown): void {
    const own = Object.getOwnPropertyDescriptor(target, name);
    if (own) inheritProperties(value, readField(target, name) as object);
    const method = { value, writable: true, enumerable: own?.enumerable };
    if (!this.define(target, name, method)) this.reportMissing(`the method ${String(name)}`);
  }

  private define(target: object, name: Key, ours: PropertyDescriptor): boolean {
    const before = Object.getOwnPropertyDescriptor(target, name);
    this.onUndo(() => {
      const now = Object.getOwnPropertyDescriptor(target, name);
      // Another patch was applied over ours, and restoring would remove it too. Our wrapper stays
      // in place and only forwards calls.
      if (now?.value !== ours.value || now?.set !== ours.set) return;
      if (before) Reflect.defineProperty(target, name, before);
      else Reflect.deleteProperty(target, name);
    });
    return Reflect.defineProperty(target, name, { ...ours, configurable: true });
  }
}

/** An inherited method is looked up for each call, since a test may stub it on the prototype. */
function methodOf(target: object, name: Key): (() => Method) | undefined {
  const found = readField(target, name);
  if (typeof found !== 'function') return undefined;
  if (Object.hasOwn(target, name)) return () => found as Method;
  return () => Object.getPrototypeOf(target)[name];
}

/** Routers, mocks and documentation tools read a function's name, length and other properties. */
function inheritProperties(wrapper: object, original: object): void {
  Reflect.deleteProperty(wrapper, 'name');
  Reflect.deleteProperty(wrapper, 'length');
  Object.setPrototypeOf(wrapper, original);
}
