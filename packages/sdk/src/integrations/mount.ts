import {
  type Framework,
  REQUEST_OPTION_CHECKS,
  type RequestOptions,
  RequestTracker,
} from '@reqsight/http';
import { type Check, check, isRecord, shape } from '@reqsight/telemetry';
import type { Client } from '../client/client.ts';
import { defaultClient } from '../client/default-client.ts';
import type { RunningClient } from '../client/running-client.ts';
import { CLIENT_OPTION_CHECKS, type ClientOptions } from '../configuration/options.ts';

/** The options that all adapters take. Client options given here configure the default client. */
export interface AdapterOptions<Request> extends RequestOptions<Request>, ClientOptions {
  /**
   * The client to report to, from `createClient()`. It cannot be combined with client options.
   * @defaultValue the default client
   */
  client?: Client;
}

export const aClient: Check = check(
  'a client from createClient() or getClient()',
  (value) => isRecord(value) && typeof value.pipelineFor === 'function',
);

/** Returns the given client, or else the default one, with its internal methods exposed. */
export function runningClient(client: Client | undefined): RunningClient {
  return (client as RunningClient | undefined) ?? defaultClient();
}

/**
 * Checks an adapter's options and starts its client. `ownChecks` validates the options that only
 * this adapter has.
 */
export function mount<Request>(
  framework: Framework<Request>,
  options: AdapterOptions<Request>,
  ownChecks: Readonly<Record<string, Check>> = {},
): RequestTracker<Request> {
  const checks = {
    ...CLIENT_OPTION_CHECKS,
    ...REQUEST_OPTION_CHECKS,
    ...ownChecks,
    client: aClient,
  };
  shape(checks)(options, 'options');
  const given = Object.entries(options).filter(
    ([key, value]) => key in CLIENT_OPTION_CHECKS && value !== undefined,
  );
  if (options.client && given[0]) {
    throw new TypeError(
      `reqsight: options.${given[0][0]} cannot go with options.client; pass it to createClient().`,
    );
  }
  const clientOptions: ClientOptions = Object.fromEntries(given);
  const currentClient = options.client
    ? () => runningClient(options.client)
    : defaultClient(clientOptions).adopt(clientOptions);
  currentClient().rereadEnvironment();
  currentClient().trackOutgoingCalls();
  return new RequestTracker(() => currentClient().pipeline, framework, options);
}
