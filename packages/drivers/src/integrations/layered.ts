import { type Library, runningClient } from '@reqsight/sdk';
import { patcher } from '../patching.ts';

/**
 * For a library that sends its calls through `driver`, so that disabling either name stops them.
 * Its objects are seen even while it is disabled, or else the driver would record for them.
 */
export function layeredOn(driver: string, library: Library): Library {
  const isEnabled = (): boolean =>
    library.isEnabled() && !runningClient(undefined).disabledIntegrations.has(driver);
  return { version: library.version, patcher, isEnabled };
}
