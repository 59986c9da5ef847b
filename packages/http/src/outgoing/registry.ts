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
import { watchNodeHttp } from './node-http.ts';
import { LEFT_TO_OLDER_RELEASE, olderReleaseTracksCalls } from './older-release.ts';
import type { OutgoingOptions } from './options.ts';
import { watchUndici } from './undici.ts';

interface Registry {
  readonly clients: Map<Pipeline, CallRules>;
  defaultPipeline: Pipeline | undefined;
  /** One set serves all clients of all copies of reqsight. */
  patchers: Patcher[];
}

const registry = globalValue(
  versionedKey('outgoing'),
  (): Registry => ({ clients: new Map(), defaultPipeline: undefined, patchers: [] }),
);

const HTTP_CLIENTS = { 'node:http calls': watchNodeHttp, 'fetch and undici calls': watchUndici };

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
  for (const [library, watch] of Object.entries(HTTP_CLIENTS)) {
    const patcher = new Patcher({ library, diagnostics });
    registry.patchers.push(patcher);
    patcher.guard(watch)(patcher, rulesFor);
  }
}

/** The last pipeline to stop undoes every patch. */
export function stopTrackingCalls(pipeline: Pipeline): void {
  registry.clients.delete(pipeline);
  if (registry.defaultPipeline === pipeline) registry.defaultPipeline = undefined;
  if (registry.clients.size > 0) return;
  for (const patcher of registry.patchers.splice(0)) patcher.undo();
}
