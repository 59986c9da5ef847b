import { context, propagation, trace } from '@opentelemetry/api';
import { globalValue, stableKey } from '@reqsight/correlation';
import { aClient, type Client, runningClient } from '@reqsight/sdk';
import { aBoolean, shape } from '@reqsight/telemetry';
import { BridgeContextManager } from './context-manager.ts';
import { bridgeMetrics } from './metrics/provider.ts';
import { createPropagator } from './propagator.ts';
import { BridgeTracerProvider } from './tracer.ts';

/** Options for `bridgeOpenTelemetry()`. */
export interface BridgeOptions {
  /**
   * The client that receives the spans that start outside any operation.
   * @defaultValue `getClient()`
   */
  client?: Client;
  /**
   * Whether the metrics that libraries record through the API go to that client too.
   * @defaultValue true
   */
  metrics?: boolean;
}

interface Bridge {
  readonly client: Client;
  readonly remove: () => void;
}

const checkOptions = shape<BridgeOptions>({ client: aClient, metrics: aBoolean });

function install(client: Client, options: BridgeOptions, onRemoved: () => void): () => void {
  const provider = new BridgeTracerProvider(runningClient(client));
  const propagator = createPropagator(runningClient(client).pipeline);
  const parts = [
    { api: context, register: () => context.setGlobalContextManager(new BridgeContextManager()) },
    { api: propagation, register: () => propagation.setGlobalPropagator(propagator) },
    // This comes last, because a tracer that a library already holds keeps its first provider even
    // if a later registration fails.
    { api: trace, register: () => trace.setGlobalTracerProvider(provider) },
  ];
  const registered: typeof parts = [];
  const unregister = (): void => {
    for (const { api } of registered.splice(0)) api.disable();
  };
  for (const part of parts) {
    if (!part.register()) {
      unregister();
      throw new Error(
        'reqsight: an OpenTelemetry SDK, or another version of its API, is registered already. Remove either its set-up or the call of bridgeOpenTelemetry().',
      );
    }
    registered.push(part);
  }
  const stopMetrics =
    options.metrics === false ? undefined : bridgeMetrics(runningClient(client).pipeline);
  return () => {
    if (registered.length > 0) onRemoved();
    stopMetrics?.();
    unregister();
  };
}

/**
 * Makes reqsight the tracer provider, meter provider, context manager and propagator of
 * `@opentelemetry/api`, so that the spans and metrics of libraries become its own.
 *
 * @returns A function that removes the bridge.
 * @throws If an OpenTelemetry SDK or another version of the API is already registered, or if the
 * API is already bridged to another client.
 *
 * @example
 * import { trace } from '@opentelemetry/api';
 * import { bridgeOpenTelemetry } from 'reqsight/otel';
 *
 * bridgeOpenTelemetry();
 * trace.getTracer('orders').startSpan('price order').end();
 */
export function bridgeOpenTelemetry(options: BridgeOptions = {}): () => void {
  checkOptions(options, 'options');
  const client = runningClient(options.client);
  const holder = globalValue(stableKey('otel'), (): { bridge?: Bridge } => ({}));
  if (holder.bridge && holder.bridge.client !== client) {
    throw new Error(
      'reqsight: the OpenTelemetry API is bridged to another client. Call bridgeOpenTelemetry() once, or first call the function that it returned.',
    );
  }
  holder.bridge ??= { client, remove: install(client, options, () => delete holder.bridge) };
  return holder.bridge.remove;
}
