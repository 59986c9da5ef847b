import { activeContext, type Diagnostics, Patcher } from '@reqsight/telemetry';
import { defaultClient } from '../client/default-client.ts';

function diagnostics(): Diagnostics {
  return (activeContext()?.operation ?? defaultClient()).pipeline.diagnostics;
}

/**
 * Returns a patcher for the app's own objects, such as a pool or a route's hooks. Its patches are
 * never undone.
 */
export function instancePatcher(library: string, isEnabled?: () => boolean): Patcher {
  return new Patcher({ library, diagnostics, isPermanent: true, ...(isEnabled && { isEnabled }) });
}
