import { findConnectionString, fromEnvironment, readConnection, resolveOtlp } from '@reqsight/sdk';
import { Diagnostics } from '@reqsight/telemetry';

/** Whether the environment names a log destination that cannot be used. The client logs why. */
export function hasUnusableDestination(): boolean {
  const connectionString = findConnectionString(undefined);
  if (connectionString && typeof readConnection(connectionString) === 'string') return true;
  if (!fromEnvironment('OTEL_EXPORTER_OTLP_LOGS_ENDPOINT', 'OTEL_EXPORTER_OTLP_ENDPOINT')) {
    return false;
  }
  const otlp = resolveOtlp({}, new Diagnostics({ warn() {} }));
  return !otlp?.switchedOff.has('logs') && !otlp?.routes.some(({ signal }) => signal === 'logs');
}
