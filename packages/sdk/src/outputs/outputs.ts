import { type Connection, createAzureExporter, type LiveStreamSettings } from '@reqsight/azure';
import { createConsoleExporter, createTerminalExporter } from '@reqsight/console';
import { createExporterChannel, type DeliverySettings, withDefaults } from '@reqsight/delivery';
import { createOtlpExporter, type OtlpSettings } from '@reqsight/otlp';
import type { Diagnostics, Exporter } from '@reqsight/telemetry';
import { findConnectionString, isViewer, readConnection } from '../configuration/connection.ts';
import { resolveDelivery } from '../configuration/delivery.ts';
import { resolveIdentity } from '../configuration/identity.ts';
import { resolveOtlp } from '../configuration/otlp/settings.ts';
import type { OutputOptions } from '../configuration/output-options.ts';
import { isPretty } from '../configuration/stdout-format.ts';
import { wantsLiveMetrics } from '../configuration/switches.ts';
import { createNoOutput } from './no-output.ts';

export interface Outputs {
  readonly exporters: readonly Exporter[];
  readonly applicationId: string | undefined;
  readonly hasDestination: boolean;
  readonly usesNetwork: boolean;
  /** Set if a developer reads the first output, which turns on `isDevelopment`. */
  readonly localReader?: 'terminal' | 'test' | 'viewer' | undefined;
  /** `undefined` if Live Metrics is off. */
  readonly liveMetrics?: LiveStreamSettings | undefined;
  /** `undefined` if nothing can be waiting when the process ends. */
  readonly shutdown: Pick<DeliverySettings, 'exitTimeoutMs' | 'handleSignals'> | undefined;
}

export const NO_DESTINATION =
  'No destination is set, so telemetry goes to stdout. Set APPLICATIONINSIGHTS_CONNECTION_STRING ' +
  'to send it to Application Insights, or OTEL_EXPORTER_OTLP_ENDPOINT to send it over OTLP.';

/**
 * The viewer prints both variables, and keeps the first copy of an item. That must be the envelope,
 * because OTLP has no place for source lines.
 */
function repeatsViewer({ routes }: OtlpSettings, connection: Connection | undefined): boolean {
  if (!connection || !isViewer(connection) || routes.length === 0) return false;
  const { origin } = new URL(connection.ingestionEndpoint);
  return routes.every(({ url }) => url.origin === origin);
}

export function openOutputs(options: OutputOptions, diagnostics: Diagnostics): Outputs {
  const stated = findConnectionString(options.connectionString);
  const reading = stated && readConnection(stated, diagnostics);
  const connection = typeof reading === 'object' ? reading : undefined;
  const otlp = resolveOtlp(options, diagnostics);
  const { stdoutFallback = true, exporters: custom = [] } = options;
  if (typeof reading === 'string') {
    const local = stdoutFallback ? 'to stdout' : 'nowhere';
    const others = [otlp && 'over OTLP', custom.length > 0 && 'to your exporters'].filter(Boolean);
    const fallback = others.length > 0 ? `${others.join(' and ')} only` : local;
    diagnostics.warn('destination', `${reading} Until then, telemetry goes ${fallback}.`);
  }
  const { credential } = options;
  const resource = connection && { connection, credential };
  const liveMetrics = wantsLiveMetrics(options.liveMetrics, diagnostics)
    ? { resource, delivery: withDefaults(options.delivery ?? {}) }
    : undefined;
  if (!connection && !otlp && custom.length === 0) {
    const local = {
      applicationId: undefined,
      hasDestination: false,
      usesNetwork: false,
      liveMetrics,
    };
    if (!stdoutFallback) return { ...local, exporters: [createNoOutput()], shutdown: undefined };
    const shutdown = withDefaults(options.delivery ?? {});
    const localReader = isPretty(options, diagnostics) ? 'terminal' : undefined;
    const exporter = (localReader ? createTerminalExporter : createConsoleExporter)({
      diagnostics,
      exitTimeoutMs: shutdown.exitTimeoutMs,
      // The notice waits for the first item, because configure() may yet name a destination.
      onFirstItem: () => diagnostics.warn('destination', NO_DESTINATION),
    });
    return { ...local, exporters: [exporter], localReader, shutdown };
  }
  const delivery = resolveDelivery(options.delivery, diagnostics);
  const exporters = [
    resource && createAzureExporter(resource, delivery, diagnostics),
    otlp && !repeatsViewer(otlp, connection) ? createOtlpExporter(otlp, diagnostics) : undefined,
    ...custom.map((exporter) =>
      createExporterChannel(
        exporter,
        resolveIdentity(options).roleName.value,
        delivery,
        diagnostics,
      ),
    ),
  ].filter((exporter) => exporter !== undefined);
  return {
    exporters,
    applicationId: connection?.applicationId,
    hasDestination: true,
    usesNetwork: true,
    localReader: connection && isViewer(connection) ? 'viewer' : undefined,
    liveMetrics,
    shutdown: delivery,
  };
}
