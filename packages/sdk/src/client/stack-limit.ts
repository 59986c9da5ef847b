import { globalValue, versionedKey } from '@reqsight/correlation';

const V8_LIMIT = 10;
/** Enough for ten frames of the app and its libraries, with those of our wrappers between them. */
const RAISED_LIMIT = 40;

const shared = globalValue(versionedKey('stack-limit'), () => ({
  clients: new Set<object>(),
  isRaised: false,
}));

/**
 * V8 keeps ten frames of each error, and our wrappers would take some of them. So the limit is
 * raised while any client is open. A limit that the app has chosen is left alone.
 */
export function makeRoomInStacks(client: object, isOpen: boolean): void {
  const wasOpen = shared.clients.size > 0;
  if (isOpen) shared.clients.add(client);
  else shared.clients.delete(client);
  if (isOpen && !wasOpen) {
    // Unlike an assignment, this does not throw under `--frozen-intrinsics`.
    shared.isRaised =
      Error.stackTraceLimit === V8_LIMIT && Reflect.set(Error, 'stackTraceLimit', RAISED_LIMIT);
  } else if (shared.clients.size === 0 && shared.isRaised) {
    shared.isRaised = false;
    if (Error.stackTraceLimit === RAISED_LIMIT) Reflect.set(Error, 'stackTraceLimit', V8_LIMIT);
  }
}
