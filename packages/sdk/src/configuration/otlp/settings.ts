import {
  type OtlpRoute,
  type OtlpSettings,
  PROTOCOLS,
  SIGNALS,
  type Signal,
  TEMPORALITIES,
  type Temporality,
} from '@reqsight/otlp';
import type { Diagnostics, Properties } from '@reqsight/telemetry';
import { resolveDelivery } from '../delivery.ts';
import { fromEnvironment, fromOption, parseKeyValueList, type Setting } from '../environment.ts';
import { resolveIdentity } from '../identity.ts';
import type { OutputOptions } from '../output-options.ts';
import { COMPRESSIONS, type OtlpOptions, parseEndpoint, URL_FIX } from './options.ts';
import { HOUR_MS, SignalVariables } from './variables.ts';

export interface ResolvedRoute extends OtlpRoute {
  /** Each setting and its source, without secrets, for `reqsight doctor` to print. */
  readonly stated: Readonly<Record<string, Setting<string | number> | undefined>>;
}

export interface ResolvedOtlp extends OtlpSettings {
  readonly routes: readonly ResolvedRoute[];
  /** The signals that have an endpoint but are turned off, each with the variable that does so. */
  readonly switchedOff: ReadonlyMap<Signal, Setting>;
}

/**
 * Matches a signal's path at the end of a base URL. Back ends often show their address with the
 * path for traces, and users paste that as the base.
 */
const SIGNAL_PATH = /(?:\/v1\/(?:traces|logs|metrics))?\/*$/;

interface StatedEndpoint extends Setting {
  /** Whether the signal's path is still to be added. */
  readonly isBase: boolean;
  readonly offSwitch: Setting | undefined;
}

function findEndpoint(
  signal: Signal,
  options: OtlpOptions,
  variables: SignalVariables,
): StatedEndpoint | undefined {
  const option = options[signal];
  if (option === false) return undefined;
  const wholeOption = fromOption(`otlp.${signal}`, option);
  if (wholeOption) return { ...wholeOption, isBase: false, offSwitch: undefined };
  const baseOption = fromOption('otlp.endpoint', options.endpoint);
  const whole = baseOption ? undefined : variables.own('ENDPOINT');
  const stated = baseOption ?? whole ?? variables.general('ENDPOINT');
  return stated && { ...stated, isBase: !whole, offSwitch: variables.offSwitch() };
}

function toUrl(
  signal: Signal,
  { value, source, isBase }: StatedEndpoint,
  diagnostics: Diagnostics,
): Setting<URL> | undefined {
  const url = parseEndpoint(value);
  if (url === undefined) {
    diagnostics.warn(source, `${source} is not a URL, so nothing is sent to it. Give ${URL_FIX}.`);
    return undefined;
  }
  if (isBase) url.pathname = url.pathname.replace(SIGNAL_PATH, `/v1/${signal}`);
  return { value: url, source };
}

function resolveRoute(
  signal: Signal,
  url: Setting<URL>,
  outputOptions: OutputOptions,
  diagnostics: Diagnostics,
): ResolvedRoute {
  const { otlp, delivery: deliveryOptions } = outputOptions;
  const options = otlp || {};
  const variables = new SignalVariables(signal, diagnostics);
  const protocol = options.protocol ? undefined : variables.choice('PROTOCOL', PROTOCOLS);
  const compression = options.compression
    ? undefined
    : variables.choice('COMPRESSION', COMPRESSIONS);
  const timeout = variables.timeoutMs();
  const delay = variables.batching('SCHEDULE_DELAY', 0, HOUR_MS);
  const batchSize = variables.batching('MAX_EXPORT_BATCH_SIZE', 1, 64_000);
  const [ca, cert, key] = ['CERTIFICATE', 'CLIENT_CERTIFICATE', 'CLIENT_KEY'].map((suffix) =>
    variables.pem(suffix),
  );
  const headers = variables.headers();
  for (const [name, value] of Object.entries(options.headers ?? {})) {
    const header = fromOption('otlp.headers', value);
    if (header) headers.set(name.toLowerCase(), header);
  }
  const hidden = (setting: Setting | undefined): Setting | undefined =>
    setting && { value: '(set)', source: setting.source };
  const delivery = resolveDelivery(
    {
      ...deliveryOptions,
      sendTimeoutMs: deliveryOptions?.sendTimeoutMs ?? timeout?.value,
      intervalMs: deliveryOptions?.intervalMs ?? delay?.value,
      maxBatchItems: deliveryOptions?.maxBatchItems ?? batchSize?.value,
    },
    diagnostics,
  );
  return {
    signal,
    url: url.value,
    protocol: options.protocol ?? protocol?.value ?? 'http/protobuf',
    gzip: (options.compression ?? compression?.value) === 'gzip',
    headers: Object.fromEntries([...headers].map(([name, { value }]) => [name, value])),
    tls: { ca: ca?.value, cert: cert?.value, key: key?.value },
    roleName: resolveIdentity(outputOptions).roleName.value,
    delivery,
    stated: {
      endpoint: { value: url.value.origin + url.value.pathname, source: url.source },
      protocol,
      compression,
      'timeout in ms': timeout,
      'batch delay in ms': delay,
      'batch size': batchSize,
      certificate: hidden(ca),
      'client certificate': hidden(cert),
      'client key': hidden(key),
      ...Object.fromEntries(
        [...headers].map(([name, header]) => [`header ${name}`, hidden(header)]),
      ),
    },
  };
}

/** `lowmemory` asks for delta counters and histograms too. */
function preferredTemporality(diagnostics: Diagnostics): Temporality {
  const choices = [...TEMPORALITIES, 'lowmemory'] as const;
  const variables = new SignalVariables('metrics', diagnostics);
  const preference = variables.choice('TEMPORALITY_PREFERENCE', choices)?.value ?? 'cumulative';
  return preference === 'lowmemory' ? 'delta' : preference;
}

/** Resolves the OTLP settings. Returns `undefined` if no signal has an endpoint. */
export function resolveOtlp(
  options: OutputOptions,
  diagnostics: Diagnostics,
): ResolvedOtlp | undefined {
  if (options.otlp === false) return undefined;
  const routes: ResolvedRoute[] = [];
  const switchedOff = new Map<Signal, Setting>();
  for (const signal of SIGNALS) {
    const stated = findEndpoint(
      signal,
      options.otlp ?? {},
      new SignalVariables(signal, diagnostics),
    );
    if (stated?.offSwitch) switchedOff.set(signal, stated.offSwitch);
    else if (stated) {
      const url = toUrl(signal, stated, diagnostics);
      if (url) routes.push(resolveRoute(signal, url, options, diagnostics));
    }
  }
  // Signals that are turned off count here: a user who turns them all off does not want the items
  // on stdout instead.
  if (routes.length + switchedOff.size === 0) return undefined;
  const variable = fromEnvironment('OTEL_RESOURCE_ATTRIBUTES')?.value;
  const given = Object.entries(options.otlp?.resourceAttributes ?? {}).filter(
    ([, value]) => value != null,
  );
  const resourceAttributes = Object.fromEntries([...parseKeyValueList(variable), ...given]);
  const temporality = options.otlp?.temporality ?? preferredTemporality(diagnostics);
  return { routes, switchedOff, temporality, resourceAttributes: resourceAttributes as Properties };
}
