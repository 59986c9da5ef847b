import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { type Context, type ContextManager, ROOT_CONTEXT } from '@opentelemetry/api';
import { runInContext } from '@reqsight/correlation';
import { activeContext, type TelemetryContext } from '@reqsight/telemetry';
import { fromOtelContext, toOtelContext } from './contexts.ts';

/**
 * reqsight's `TelemetryContext` decides which span is active, whichever of the two APIs activated
 * it. A separate storage carries the other values of an OpenTelemetry context through reqsight's
 * operations. That storage costs nothing until a library enters a context.
 */
export class BridgeContextManager implements ContextManager {
  private readonly entered = new AsyncLocalStorage<{
    context: Context;
    telemetryContext: TelemetryContext;
  }>();
  private readonly boundEmitters = new WeakSet<EventEmitter>();

  active(): Context {
    const telemetryContext = activeContext();
    const entered = this.entered.getStore();
    if (entered === undefined) return toOtelContext(telemetryContext, ROOT_CONTEXT);
    if (entered.telemetryContext === telemetryContext) return entered.context;
    // A pooled connection may carry the context of another request, whose values must not leak.
    const traceId = entered.telemetryContext.trace?.traceId;
    const isRelated = traceId === undefined || traceId === telemetryContext?.trace?.traceId;
    return toOtelContext(telemetryContext, isRelated ? entered.context : ROOT_CONTEXT);
  }

  with<Args extends unknown[], Fn extends (...args: Args) => ReturnType<Fn>>(
    context: Context,
    fn: Fn,
    thisArg?: ThisParameterType<Fn>,
    ...args: Args
  ): ReturnType<Fn> {
    const telemetryContext = fromOtelContext(context);
    return this.entered.run({ context, telemetryContext }, () =>
      runInContext(telemetryContext, () => fn.apply(thisArg, args)),
    );
  }

  bind<Target>(context: Context, target: Target): Target {
    if (typeof target === 'function') {
      return this.bindFunction(context, target as (...args: unknown[]) => unknown) as Target;
    }
    if (target instanceof EventEmitter && !this.boundEmitters.has(target)) {
      this.boundEmitters.add(target);
      target.emit = this.bindFunction(context, target.emit);
    }
    return target;
  }

  enable(): this {
    return this;
  }

  disable(): this {
    this.entered.disable();
    return this;
  }

  private bindFunction<Args extends unknown[], Result>(
    context: Context,
    fn: (...args: Args) => Result,
  ): (...args: Args) => Result {
    const manager = this;
    function bound(this: unknown, ...args: Args): Result {
      return manager.with(context, () => fn.apply(this, args));
    }
    // Express recognizes error handlers by their number of parameters.
    return Object.defineProperty(bound, 'length', { value: fn.length });
  }
}
