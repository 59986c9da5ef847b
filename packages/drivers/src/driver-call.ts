import { runInContext } from '@reqsight/correlation';
import { runningClient } from '@reqsight/sdk';
import {
  DependencyCall,
  errorTypeName,
  isThenable,
  readField,
  type TelemetryContext,
} from '@reqsight/telemetry';
import type { InstrumentOptions } from './options.ts';
import { type Callback, isCallback } from './patching.ts';

/** pg and ioredis report a timeout only in the message of a plain `Error`. */
const TIMEOUT = /\btime(?:out|d out)\b/i;

/** A call through a driver, which may report its outcome by a throw, a callback or a promise. */
export class DriverCall extends DependencyCall {
  constructor(options: InstrumentOptions, context: TelemetryContext | undefined, name: string) {
    // Looked up for each call, since a pool is often instrumented before configure() runs.
    super(runningClient(options.client).pipelineFor(context), context, name);
  }

  /** Ends the call, as failed if there is an error. Calls after the first do nothing. */
  finish(error?: unknown): void {
    if (this.ended) return;
    if (error != null) this.item.success = false;
    try {
      if (error != null) this.item.resultCode = this.item.errorType = this.codeOf(error);
      this.describeTarget();
    } catch (fault) {
      const consequence = 'Its item may lack a target or a result code.';
      this.pipeline.diagnostics.threw(
        'Reading from a database or queue driver',
        fault,
        consequence,
      );
    }
    this.end();
  }

  /** Runs the driver's method. A throw ends the call and goes on to the app. */
  attempt<Result>(send: () => Result): Result {
    try {
      return send();
    } catch (error) {
      this.finish(error);
      throw error;
    }
  }

  /** Returns a callback that ends the call, then runs the app's callback in the call's context. */
  finishBefore(callback: unknown): Callback {
    const call = this;
    return function finished(...args) {
      call.finish(args[0]);
      return isCallback(callback)
        ? runInContext(call.context, () => callback.apply(this, args))
        : undefined;
    };
  }

  /**
   * Ends the call when `promise` settles. The app must be given the returned promise, so that an
   * unhandled rejection stays unhandled.
   */
  finishAfter(promise: unknown): unknown {
    // A test's stub may return a plain value.
    if (!isThenable(promise)) {
      this.finish();
      return promise;
    }
    const result = promise.then(
      (value) => {
        this.finish();
        return value;
      },
      (error) => {
        this.finish(error);
        throw error;
      },
    );
    return this.probe?.follow(result) ?? result;
  }

  /** Fills in what is known only when the call ends. */
  protected describeTarget(): void {}

  /**
   * The result code for an error. It is never the message, which may quote a statement's values.
   */
  protected codeOf(error: unknown): string {
    const code = readField(Object(error), 'code');
    if (typeof code === 'string' || typeof code === 'number') return String(code);
    const type = errorTypeName(error);
    const message = readField(Object(error), 'message');
    const isTimeout = type === 'Error' && typeof message === 'string' && TIMEOUT.test(message);
    return isTimeout ? 'timeout' : type;
  }
}
