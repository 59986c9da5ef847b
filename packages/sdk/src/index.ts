export type { Client } from './client/client.ts';
export { formatLikeConsole, withoutConsoleCapture } from './client/console-capture.ts';
export { configure, createClient, getClient } from './client/default-client.ts';
export type { RunningClient } from './client/running-client.ts';
export { findConnectionString, readConnection } from './configuration/connection.ts';
export { resolveDelivery } from './configuration/delivery.ts';
export { fromEnvironment, type Setting } from './configuration/environment.ts';
export { resolveIdentity } from './configuration/identity.ts';
export { type Manifest, readManifest } from './configuration/manifest.ts';
export type { ClientOptions } from './configuration/options.ts';
export { type ResolvedOtlp, resolveOtlp } from './configuration/otlp/settings.ts';
export {
  propagatorsFromEnvironment,
  samplerFromEnvironment,
} from './configuration/otlp/tracing.ts';
export { readText } from './configuration/read-text.ts';
export { resolveDisabledIntegrations } from './configuration/settings.ts';
export { wantsLiveMetrics } from './configuration/switches.ts';
export { RUN_VARIABLE } from './configuration/viewer-only.ts';
export {
  adapterTracker,
  automaticTracker,
  isTrackedHandler,
  markAdapter,
  markTrackedHandler,
} from './integrations/automatic.ts';
export { deferLogLine, writeDeferredLogLine } from './integrations/deferred-log.ts';
export { instancePatcher } from './integrations/instance-patcher.ts';
export type { Attach, Integration, Library } from './integrations/integration.ts';
export { logPipeline } from './integrations/logs.ts';
export { type AdapterOptions, aClient, mount, runningClient } from './integrations/mount.ts';
export { NO_DESTINATION } from './outputs/outputs.ts';
