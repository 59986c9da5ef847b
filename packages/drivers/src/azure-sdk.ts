import { instrumenterFor } from './azure-sdk/instrumenter.ts';
import { watchLoadedSlots } from './azure-sdk/slot.ts';
import type { Instrumenter } from './azure-sdk/tracing.ts';
import { checkInstrumentOptions, type InstrumentOptions } from './options.ts';
import { patcher } from './patching.ts';

export type { Instrumenter, InstrumentOptions };

/**
 * Returns an instrumenter for the Azure SDK. Each SDK operation is then a dependency, with its HTTP
 * calls beneath it. A Service Bus message carries the trace, and its handler runs as a request.
 *
 * The SDK takes one instrumenter. If this one replaces another, or is replaced, there is a warning.
 *
 * @example
 * import { useInstrumenter } from '@azure/core-tracing';
 * import { createInstrumenter } from 'reqsight/azure-sdk';
 *
 * useInstrumenter(createInstrumenter());
 */
export function createInstrumenter(options: InstrumentOptions = {}): Instrumenter {
  checkInstrumentOptions(options, 'options');
  patcher.guard(watchLoadedSlots)(options);
  return instrumenterFor(options);
}
