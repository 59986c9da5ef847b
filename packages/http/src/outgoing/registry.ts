import { globalValue, versionedKey } from '@reqsight/correlation';
import {
  activeContext,
  type Diagnostics,
  isTracingSuppressed,
  Patcher,
  type Pipeline,
  type TelemetryContext,
} from '@reqsight/telemetry';
import { CallRules } from './call-rules.ts';
import { watchGlobalFetch } from './global-fetch.ts';
import type { RulesFinder } from './http-call.ts';
import { watchHttp2 } from './http2.ts';
import { watchNodeHttp } from './node-http.ts';
import { LEFT_TO_OLDER_RELEASE, olderReleaseTracksCalls } from './older-release.ts';
import type { OutgoingOptions } from './options.ts';
import { watchUndici } from './undici.ts';

interface Registry {
  readonly clients: Map<Pipeline, CallRules>;
  defaultPipeline: Pipeline | undefined;
  /** The default client's `disabledIntegrations`. */
  disabled: ReadonlySet<string>;
  /** One set serves all clients of all copies of reqsight. */
  patchers: Patcher[];
}

const registry = globalValue(
  versionedKey('outgoing'),
  (): Registry => ({
    clients: new Map(),
    defaultPipeline: undefined,
    disabled: new Set(),
    patchers: [],
  }),
);

interface HttpClient {
  /** Its name in `disabledIntegrations`. */
  readonly name: string;
  readonly library: string;
  watch(patcher: Patcher, rulesFor: RulesFinder): void;
}

const NOT_ON_BUN =
  'On Bun, calls made with node:http, node:https, node:http2 or undici (as by axios and got) and ' +
  'requests served by Bun.serve() are not tracked. Use fetch and a node:http server, or Node.js.';

function httpClients(): HttpClient[] {
  const nodeHttp = { name: 'node:http', library: 'node:http calls', watch: watchNodeHttp };
  const undici = { name: 'fetch', library: 'fetch and undici calls', watch: watchUndici };
  const globalFetch = { name: 'fetch', library: 'fetch', watch: watchGlobalFetch };
  if (process.versions.bun) {
    diagnostics()?.warn('bun', NOT_ON_BUN);
    return [globalFetch];
  }
  const http2 = { name: 'node:http2', library: 'node:http2 calls', watch: watchHttp2 };
  return [nodeHttp, undici, http2, ...(process.versions.deno ? [globalFetch] : [])];
}

function diagnostics(): Diagnostics | undefined {
  const [first] = registry.clients.keys();
  return (activeContext()?.operation?.pipeline ?? registry.defaultPipeline ?? first)?.diagnostics;
}

function rulesFor(context: TelemetryContext | undefined): CallRules | undefined {
  if (context?.silent || isTracingSuppressed()) return undefined;
  if (olderReleaseTracksCalls()) {
    diagnostics()?.warn('older-release', LEFT_TO_OLDER_RELEASE);
    return undefined;
  }
  const { clients, defaultPipeline } = registry;
  const owner = context?.operation?.pipeline ?? defaultPipeline;
  if (owner) return clients.get(owner);
  return clients.size === 1 ? clients.values().next().value : undefined;
}

/**
 * Tracks the calls made in a pipeline's operations, or changes how. Calls outside any operation
 * go to the default client's pipeline, or else to the only one.
 */
export function startTrackingCalls(
  pipeline: Pipeline,
  options: OutgoingOptions,
  isDefault: boolean,
): void {
  registry.clients.set(pipeline, new CallRules(pipeline, options));
  if (isDefault) registry.defaultPipeline = pipeline;
  if (registry.patchers.length > 0) return;
  for (const { name, library, watch } of httpClients()) {
    const patcher = new Patcher({ library, diagnostics });
    registry.patchers.push(patcher);
    patcher.guard(watch)(patcher, (context, integration = name) =>
      registry.disabled.has(name) || registry.disabled.has(integration)
        ? undefined
        : rulesFor(context),
    );
  }
}

/** Leaves the calls of the named HTTP clients untracked. */
export function disableHttpClients(names: ReadonlySet<string>): void {
  registry.disabled = names;
}

/** The last pipeline to stop undoes every patch. */
export function stopTrackingCalls(pipeline: Pipeline): void {
  registry.clients.delete(pipeline);
  if (registry.defaultPipeline === pipeline) registry.defaultPipeline = undefined;
  if (registry.clients.size > 0) return;
  for (const patcher of registry.patchers.splice(0)) patcher.undo();
}
