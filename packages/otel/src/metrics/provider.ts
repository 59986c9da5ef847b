// A named import would fail with a version of the API from before its metrics.
import * as api from '@opentelemetry/api';
import { Patcher, type Pipeline } from '@reqsight/telemetry';
import { BridgeMeter } from './meter.ts';

/**
 * Serves the metrics API unless the app gives it a provider, earlier or later. Returns a function
 * that stops serving it.
 */
export function bridgeMetrics(pipeline: Pipeline): (() => void) | undefined {
  const { metrics } = api as Partial<typeof api>;
  const meter = new BridgeMeter(pipeline);
  const provider = { getMeter: () => meter };
  if (!metrics?.setGlobalMeterProvider(provider)) return undefined;
  const patcher = new Patcher({
    library: '@opentelemetry/api',
    diagnostics: () => pipeline.diagnostics,
  });
  const release = (): void => {
    patcher.undo();
    if (metrics.getMeterProvider() === provider) metrics.disable();
  };
  // The API keeps its first provider and refuses later ones, which would silence the app's own.
  patcher.wrap(metrics, 'setGlobalMeterProvider', (args, proceed) => {
    release();
    return proceed(args);
  });
  return () => {
    release();
    meter.removeCallbacks();
  };
}
