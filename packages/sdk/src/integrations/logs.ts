import type { Pipeline, TelemetryContext } from '@reqsight/telemetry';
import type { Client } from '../client/client.ts';
import { runningClient } from './mount.ts';

/** A logger's lines go to its own client, else the current operation's, else the default one. */
export function logPipeline(
  client: Client | undefined,
  context: TelemetryContext | undefined,
): Pipeline {
  return (
    (client ? undefined : context?.operation?.pipeline) ??
    runningClient(client).pipelineFor(context)
  );
}
