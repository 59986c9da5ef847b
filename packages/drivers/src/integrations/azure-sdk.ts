import type { Integration, Library } from '@reqsight/sdk';
import { instrumenterFor, isOurInstrumenter } from '../azure-sdk/instrumenter.ts';
import { isAnothers, reportLeft, SLOT_FILES, type Slot, watchSlot } from '../azure-sdk/slot.ts';

function attachSlot({ state }: { state: Slot }, library: Library): void {
  if (!('instrumenterImplementation' in state)) {
    library.patcher.reportMissing('the field instrumenterImplementation');
    return;
  }
  const holder = state.instrumenterImplementation;
  if (!library.isEnabled() || isOurInstrumenter(holder)) return;
  watchSlot(state, {});
  if (isAnothers(holder)) reportLeft();
  else state.instrumenterImplementation = instrumenterFor({}, library.isEnabled);
}

export const azureSdk: Integration = {
  name: 'azure-sdk',
  package: '@azure/core-tracing',
  oldest: '1.1.0',
  setup: "useInstrumenter(createInstrumenter()), from 'reqsight/azure-sdk'",
  commonjs: Object.fromEntries(SLOT_FILES.map((file) => [file, attachSlot])),
};
