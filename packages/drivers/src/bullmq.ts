import { type Telemetry, telemetryFor } from './bullmq/telemetry.ts';
import { checkInstrumentOptions, type InstrumentOptions } from './options.ts';

export type { InstrumentOptions, Telemetry };

/**
 * Returns the value for the `telemetry` option of a BullMQ `Queue`, `FlowProducer` or `Worker`.
 * Adding a job is then a dependency, and each attempt at it is a request in the same trace.
 *
 * @example
 * import { Queue, Worker } from 'bullmq';
 * import { createTelemetry } from 'reqsight/bullmq';
 *
 * const telemetry = createTelemetry();
 * const queue = new Queue('emails', { connection, telemetry });
 * const worker = new Worker('emails', sendEmail, { connection, telemetry });
 */
export function createTelemetry(options: InstrumentOptions = {}): Telemetry {
  checkInstrumentOptions(options, 'options');
  return telemetryFor(options);
}
