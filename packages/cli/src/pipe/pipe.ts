import { continueTrace } from '@reqsight/correlation';
import { createClient, runningClient } from '@reqsight/sdk';
import { createLogItem, forwardsLogs, type Pipeline } from '@reqsight/telemetry';
import type { Command } from '../command.ts';
import { printError } from '../print.ts';
import { Decoder } from './decoder.ts';
import { hasUnusableDestination } from './destinations.ts';
import { type PipedEntry, toEntry } from './entries.ts';
import { readOptions, USAGE } from './options.ts';
import { passThrough } from './pass-through.ts';
import { RecordSplitter } from './records.ts';

const NO_DESTINATION =
  'No destination is set, so lines are only passed through. Set ' +
  'APPLICATIONINSIGHTS_CONNECTION_STRING or OTEL_EXPORTER_OTLP_ENDPOINT.';
const UNDECODABLE =
  'Some bytes are not text in the expected encoding, and are forwarded as \ufffd. ' +
  'Name the encoding, as in --encoding windows-1252.';

/** Lines without ids of their own join the operation that started this pipeline, if one did. */
function forwarderTo(pipeline: Pipeline): (entry: PipedEntry) => void {
  const { traceId, parentId } = continueTrace({ traceparent: process.env.TRACEPARENT });
  const inherited = parentId === undefined ? undefined : { traceId, spanId: parentId };
  return (entry) => {
    if (!pipeline.settings.logLevels.forwards(entry.category, entry.level)) return;
    const item = createLogItem(entry, pipeline, undefined);
    const ids = entry.traceId === undefined ? inherited : entry;
    item.time = entry.time ?? item.time;
    item.traceId = ids?.traceId;
    item.parentId = ids?.spanId;
    pipeline.submit(item, undefined);
  };
}

export const run: Command = async (args) => {
  const { help, roleName, logLevels, defaults, encoding } = readOptions(args);
  if (help) {
    console.log(USAGE);
    return 0;
  }
  const client = createClient({
    roleName,
    logLevels,
    // These metrics would describe this process, not the piped program, and be counted as lines.
    metrics: { standard: false, process: false },
    liveMetrics: false,
    stdoutFallback: false,
    diagnostics: { warn: console.error },
  });
  const { pipeline } = runningClient(client);
  const isMisconfigured = hasUnusableDestination();
  if (!forwardsLogs(pipeline)) {
    if (!isMisconfigured) pipeline.diagnostics.warn('destination', NO_DESTINATION);
    return (await passThrough(() => {})) || Number(isMisconfigured);
  }

  const forward = forwarderTo(pipeline);
  const records = new RecordSplitter((record) => {
    try {
      forward(toEntry(record, defaults));
    } catch (error) {
      pipeline.drop('invalid');
      pipeline.diagnostics.threw('Reading a line', error, 'It was only passed through.');
    }
  });
  const read = (text: string): void => {
    if (text.includes('\ufffd')) pipeline.diagnostics.warn('encoding', UNDECODABLE);
    records.write(text);
  };
  const decoder = new Decoder(encoding);
  const code = await passThrough((chunk) => read(decoder.write(chunk)));
  read(decoder.end());
  records.end();

  const { spooled } = await client.close();
  if (spooled > 0) printError(`lines that wait on disk for the next run: ${spooled}.`);
  const losses = Object.entries(client.stats().dropped);
  for (const [reason, count] of losses) printError(`lines lost as ${reason}: ${count}.`);
  return code || Number(isMisconfigured || spooled > 0 || losses.length > 0);
};
