import { context, propagation, trace } from '@opentelemetry/api';
import { globalValue, stableKey } from '@reqsight/correlation';
import { aClient, type Client, runningClient } from '@reqsight/sdk';
import { shape } from '@reqsight/telemetry';
import { BridgeContextManager } from './context-manager.ts';
import { createPropagator } from './propagator.ts';
import { BridgeTracerProvider } from './tracer.ts';

/** Options for `bridgeOpenTelemetry()`. */
export interface BridgeOptions {
  /**
   * The client that receives the spans that start outside any operation.
   * @defaultValue `getClient()`
   */
  client?: Client;
}

interface Bridge {
  readonly client: Client;
  readonly remove: () => void;
}

const checkOptions = shape<BridgeOptions>({ client: aClient });

function install(client: Client, onRemoved: () => void): () => void {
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
  return () => {
    if (registered.length > 0) onRemoved();
    unregister();
  };
}

/**
 * Makes reqsight the tracer provider, context manager and propagator of `@opentelemetry/api`, so
 * that the spans of libraries become items.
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
  holder.bridge ??= { client, remove: install(client, () => delete holder.bridge) };
  return holder.bridge.remove;
}
