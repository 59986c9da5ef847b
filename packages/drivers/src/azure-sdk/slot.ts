// Each installed copy of @azure/core-tracing holds one instrumenter, and the last one to be set
// replaces the one before with no notice. This file gives that notice.
import { stableKey } from '@reqsight/correlation';
import { runningClient } from '@reqsight/sdk';
import { readField } from '@reqsight/telemetry';
import type { InstrumentOptions } from '../options.ts';
import { patcher } from '../patching.ts';
import { isOurInstrumenter, isOursAndEnabled } from './instrumenter.ts';

export interface Slot {
  instrumenterImplementation: unknown;
}

/** The files that export the slot as `state`. ES modules import it from there too. */
export const SLOT_FILES = ['dist/commonjs/state.js', 'dist/commonjs/state-cjs.js'];

const WATCHED = stableKey('azure-sdk.slot');

const ONE_SLOT = 'The Azure SDK takes one instrumenter';
const LEFT =
  `${ONE_SLOT}, and another, such as OpenTelemetry's, has that place. reqsight records the SDK's ` +
  "HTTP calls, but not its operations or messages. Remove the other, or disable 'azure-sdk'.";
const TAKEN =
  `${ONE_SLOT}, and reqsight's has replaced another, such as OpenTelemetry's, which gets no more ` +
  'spans from it. Remove one of the two.';

/** The SDK fills an empty slot with a no-op of its own. */
export function isAnothers(instrumenter: unknown): boolean {
  if (!instrumenter || isOurInstrumenter(instrumenter)) return false;
  return !String(readField(Object(instrumenter), 'startSpan')).includes('createDefaultTracingSpan');
}

function warn({ client }: InstrumentOptions, message: string): void {
  runningClient(client).pipeline.diagnostics.warn(message, message);
}

export function reportLeft(): void {
  warn({}, LEFT);
}

/** Warns whenever the slot passes between us and another, unless ours was disabled. */
export function watchSlot(slot: Slot, options: InstrumentOptions): void {
  if (WATCHED in slot) return;
  Reflect.defineProperty(slot, WATCHED, { value: true });
  patcher.onAssignment(slot, 'instrumenterImplementation', (now, before) => {
    if (isOursAndEnabled(before) && isAnothers(now)) warn(options, LEFT);
    if (isOurInstrumenter(now) && isAnothers(before)) warn(options, TAKEN);
  });
}

/** The package does not export its slot, so it is found among the loaded files. */
export function watchLoadedSlots(options: InstrumentOptions): void {
  const loaded = readField(Object(process.getBuiltinModule?.('node:module')), '_cache');
  for (const [path, module] of Object.entries<NodeJS.Module | undefined>(Object(loaded))) {
    const file = path.replaceAll('\\', '/');
    if (!SLOT_FILES.some((name) => file.endsWith(name))) continue;
    const slot = module?.exports?.state;
    if ('instrumenterImplementation' in Object(slot)) watchSlot(slot, options);
  }
}
