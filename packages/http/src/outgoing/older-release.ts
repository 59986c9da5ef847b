// Release 0.1.0 patches the same prototypes and does not know of later releases. If both tracked a
// call, it would get two items and two `traceparent` headers, so 0.1.0 alone tracks calls.
import { stableKey } from '@reqsight/correlation';

const OLDER_REGISTRY = stableKey('outgoing');

export const LEFT_TO_OLDER_RELEASE =
  'An older copy of reqsight in this process records the outgoing calls, and sends them to its own ' +
  'destination. Find it with "npm ls reqsight" and upgrade it.';

export function olderReleaseTracksCalls(): boolean {
  return Reflect.get(globalThis, OLDER_REGISTRY)?.clients?.size > 0;
}
