import type { Diagnostics } from '@reqsight/telemetry';
import { fromEnvironment } from './environment.ts';
import type { OutputOptions } from './output-options.ts';

/** `reqsight run` sets this to its viewer's connection string. */
export const RUN_VARIABLE = 'REQSIGHT_RUN_VIEWER';

const REPLACED =
  'Under "reqsight run", telemetry goes only to the viewer, and not to the destinations that the ' +
  "app's code names. To send to them, start the app without it.";

/**
 * Under `reqsight run`, replaces every destination with the viewer, so that development traffic
 * cannot reach production through an option or a `.env` file.
 */
export function applyViewerOnly(options: OutputOptions, diagnostics: Diagnostics): OutputOptions {
  const viewer = fromEnvironment(RUN_VARIABLE)?.value;
  if (viewer === undefined) return options;
  const { connectionString, credential, otlp, exporters, delivery, ...others } = options;
  if ((connectionString && connectionString !== viewer) || otlp || exporters?.length)
    diagnostics.warn('viewer-only', REPLACED);
  // `run` names a spool folder of its own, from which it takes what a crashed app could not send.
  const { spoolFolder, agent, ...kept } = delivery ?? {};
  return {
    ...others,
    connectionString: viewer,
    otlp: false,
    delivery: { ...kept, mode: 'spool', intervalMs: 500, proxy: false },
  };
}
