import { activeContext, type Diagnostics, Patcher } from '@reqsight/telemetry';
import { defaultClient } from '../client/default-client.ts';

function diagnostics(): Diagnostics {
  return (activeContext()?.operation ?? defaultClient()).pipeline.diagnostics;
}

/** Patches objects of the app's, such as a pool or a route's hooks, for as long as they live. */
export function instancePatcher(library: string): Patcher {
  return new Patcher({ library, diagnostics, isPermanent: true });
}
