import { connectionFacts, REQUEST_OPTION_CHECKS } from '@reqsight/http';
import { type Client, type ClientOptions, mount, runningClient } from '@reqsight/sdk';
import { aBoolean, aNumber, type Check } from '@reqsight/telemetry';
import { hooksOf } from './hooks.ts';
import type { App } from './internals.ts';

/** Options for `aiHooks()`. Client options given here configure the default client. */
export interface AiHooksOptions extends ClientOptions {
  /**
   * The client to report to, from `createClient()`. It cannot be combined with client options.
   * @defaultValue the default client
   */
  client?: Client;
  /**
   * Records a request for each invocation, also when the host has passed on a trace. Turn this on
   * if the host's own telemetry does not go where reqsight's goes.
   * @defaultValue false
   */
  recordRequests?: boolean;
  /**
   * The longest that an invocation waits for its telemetry to be sent. With 0 it does not wait.
   * @defaultValue 2000
   */
  flushTimeoutMs?: number;
}

const rejectRequestOption: Check = (_value, path) => {
  throw new TypeError(`reqsight: ${path} does not apply to Azure Functions; omit it.`);
};

/**
 * Adds hooks that put each invocation's calls, logs and error under the request that the host
 * records, and send them before the invocation returns. Call it once, as the app loads. Throws if
 * an option is wrong or unknown.
 *
 * @example
 * import { app } from '@azure/functions';
 * import { aiHooks } from 'reqsight/azure-functions';
 *
 * aiHooks(app);
 */
export function aiHooks(app: { readonly hook: object }, options: AiHooksOptions = {}): void {
  const refused = Object.keys(REQUEST_OPTION_CHECKS).map((key) => [key, rejectRequestOption]);
  const checks = { recordRequests: aBoolean, flushTimeoutMs: aNumber(0) };
  mount({ ...connectionFacts, route: () => undefined }, options, {
    ...Object.fromEntries(refused),
    ...checks,
  });
  if (typeof Object(app).http !== 'function')
    throw new TypeError("reqsight: aiHooks() takes the app of '@azure/functions'; pass that.");
  if (app.hook === undefined) {
    const message =
      '@azure/functions is not tracked: it has no hooks. Upgrade it to 4.1.0 or later.';
    runningClient(options.client).pipeline.diagnostics.warn('azure-functions', message);
    return;
  }
  hooksOf(app as App).settings = options;
}
