import type { HeaderFormat } from '@reqsight/correlation';
import { checkOutgoingOption, type OutgoingOptions } from '@reqsight/http';
import {
  aBoolean,
  aFunction,
  anObject,
  aString,
  type Check,
  type Checks,
  CONTEXT_TAGS,
  type ContextFields,
  check,
  checkLogLevels,
  checkMetricsOptions,
  checkSamplingOption,
  checkStackTraceOptions,
  type DiagnosticsLogger,
  type Hook,
  isRecord,
  type LogLevelsOption,
  listOf,
  type MetricsOptions,
  oneOf,
  type PropertiesInput,
  type SamplingOptions,
  type StackTraceOptions,
  shape,
} from '@reqsight/telemetry';
import { checkDestinationLogLevels } from './log-levels.ts';
import { OUTPUT_OPTION_CHECKS, type OutputOptions } from './output-options.ts';

/**
 * Options for `configure()`, `createClient()` and the adapters. An option in code wins over the
 * environment, which wins over the default.
 */
export interface ClientOptions extends OutputOptions {
  /**
   * The service's name on the application map.
   * @defaultValue `OTEL_SERVICE_NAME` or another variable that names the service, then the name in
   * package.json, then 'node'
   */
  roleName?: string;
  /**
   * The name of this instance of the service, such as a pod or a machine.
   * @defaultValue the instance id or pod name in the environment, then the host name
   */
  roleInstance?: string;
  /**
   * The version of the app, which is sent with all items.
   * @defaultValue `service.version` in `OTEL_RESOURCE_ATTRIBUTES`, then `APP_VERSION`, then the
   * version in package.json
   */
  appVersion?: string;
  /** Context fields that are added to all items. */
  context?: ContextFields;
  /** Custom properties that are added to all items. */
  commonProperties?: PropertiesInput;
  /** Functions that can read, change or drop each item before it is sent. They run in order. */
  hooks?: readonly Hook[];
  /**
   * Sends a share of the traces, and all that fail or are slow. `false` keeps everything.
   * @defaultValue the sampler in `OTEL_TRACES_SAMPLER`, then false
   */
  sampling?: SamplingOptions | false;
  /**
   * Chooses the built-in metrics, how often metrics are sent and how many series each may have.
   * @defaultValue sent each minute, with up to 1,000 series for each metric
   */
  metrics?: MetricsOptions;
  /**
   * When `false`, nothing is recorded, but ids are still made and trace headers are still sent.
   * @defaultValue true
   */
  enabled?: boolean;
  /**
   * Which trace headers are sent. With any of these values, `traceparent` and `Request-Id` are read.
   * @defaultValue the propagators in `OTEL_PROPAGATORS`, then 'both'
   */
  headerFormat?: HeaderFormat;
  /**
   * Tracks calls made with `fetch`, undici and `node:http`, and gives them trace headers.
   * @defaultValue on once an adapter is mounted or an operation is started
   */
  outgoing?: boolean | OutgoingOptions;
  /**
   * Hides secrets in URLs, and the values of properties and log fields with names such as
   * `password` or `apiKey`. `add` names more to hide, and `exempt` names some never to hide.
   * @defaultValue true
   */
  maskSecrets?: boolean | { add?: readonly string[]; exempt?: readonly string[] };
  /**
   * `false` leaves the logins, tokens and signatures in URLs as they are, while fields are still
   * masked. A list is the same as `maskSecrets.add`.
   * @defaultValue true
   */
  maskUrlSecrets?: boolean | readonly string[];
  /**
   * The lowest level of log lines that are forwarded. Give one level, or levels by category prefix,
   * as in `{ default: 'warn', orders: 'debug' }`. The longest matching prefix wins.
   * @defaultValue `REQSIGHT_LOG_LEVELS`, then 'info'
   */
  logLevels?: LogLevelsOption;
  /**
   * Log levels that apply to one destination in place of `logLevels`, as in `{ azure: 'warn' }`.
   * A key is `azure`, `otlp`, `stdout` or an exporter's name.
   * @defaultValue `REQSIGHT_LOG_LEVELS_AZURE` and so on, then `logLevels`
   */
  destinationLogLevels?: Readonly<Record<string, LogLevelsOption | undefined>>;
  /** Forwards `console.*` calls too, under the category `console`. @defaultValue false */
  captureConsole?: boolean;
  /**
   * Libraries that `reqsight/register` leaves untracked, such as `['pg', 'winston']`. Only the
   * default client reads this.
   * @defaultValue the comma-separated names in `REQSIGHT_DISABLED_INTEGRATIONS`
   */
  disabledIntegrations?: readonly string[];
  /**
   * Adds findings, such as an N+1, to each request's item, where a back end can chart them. The
   * terminal view, the viewer and `reqsight/testing` show findings without this.
   * @defaultValue `REQSIGHT_FINDINGS`, then false
   */
  findings?: boolean;
  /**
   * Gathers what helps on a developer's machine and costs too much in production, such as the line
   * of the app that made each call.
   * @defaultValue true if the output is the terminal view, the local viewer or a test's capture
   */
  development?: boolean;
  /**
   * Whether stack frames are mapped to their sources, and whether source lines are sent.
   * @defaultValue frames are mapped, and source lines stay on this machine
   */
  stackTraces?: StackTraceOptions;
  /** Receives reqsight's own warnings. @defaultValue pino lines on stderr */
  diagnostics?: DiagnosticsLogger;
}

const someNames = shape({ add: listOf(aString), exempt: listOf(aString) });

export const CLIENT_OPTION_CHECKS: Checks<ClientOptions> = {
  ...OUTPUT_OPTION_CHECKS,
  roleName: aString,
  roleInstance: aString,
  appVersion: aString,
  context: shape(Object.fromEntries(Object.keys(CONTEXT_TAGS).map((field) => [field, aString]))),
  commonProperties: anObject,
  hooks: listOf(aFunction),
  sampling: checkSamplingOption,
  metrics: checkMetricsOptions,
  enabled: aBoolean,
  headerFormat: oneOf('both', 'w3c', 'hierarchical'),
  outgoing: checkOutgoingOption,
  maskSecrets: (value, path) => (isRecord(value) ? someNames : aBoolean)(value, path),
  maskUrlSecrets: (value, path) => (Array.isArray(value) ? listOf(aString) : aBoolean)(value, path),
  logLevels: checkLogLevels,
  destinationLogLevels: checkDestinationLogLevels,
  captureConsole: aBoolean,
  disabledIntegrations: listOf(aString),
  findings: aBoolean,
  development: aBoolean,
  stackTraces: checkStackTraceOptions,
  diagnostics: check(
    'a logger with a warn(message) method',
    (value) => isRecord(value) && typeof value.warn === 'function',
  ),
};

export const checkClientOptions: Check = shape<ClientOptions>(CLIENT_OPTION_CHECKS);

/** The options that `client.update()` changes. */
export type ClientUpdate = Pick<
  ClientOptions,
  'sampling' | 'logLevels' | 'destinationLogLevels' | 'commonProperties' | 'enabled'
>;

const { sampling, logLevels, destinationLogLevels, commonProperties, enabled } =
  CLIENT_OPTION_CHECKS;

export const checkClientUpdate: Check = shape<ClientUpdate>({
  sampling,
  logLevels,
  destinationLogLevels,
  commonProperties,
  enabled,
});

/** An option given as `undefined` counts as left out, so it does not undo an earlier one. */
export function mergeOptions(earlier: ClientOptions, later: ClientOptions): ClientOptions {
  const given = Object.entries(later).filter(([, value]) => value !== undefined);
  return { ...earlier, ...Object.fromEntries(given) };
}
