import {
  activeContext,
  type LogLine,
  type Pipeline,
  submitLog,
  type TelemetryContext,
} from '@reqsight/telemetry';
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

/** `trackLog()` for a logger, which may have no client of its own. */
export function forwardLog(line: LogLine, client?: Client): void {
  const context = activeContext();
  submitLog(line, logPipeline(client, context), context);
}
