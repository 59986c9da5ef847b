// A framework above Express may add its middleware and its 404 handler as routes. Their paths must
// not name a request.
import { versionedKey } from '@reqsight/correlation';
import type { Layer } from './internals.ts';

const MIDDLEWARE = versionedKey('express.middleware');

/** A request that this handler ends is named after the route that it was heading for. */
export function markMiddleware(handler: object): void {
  Reflect.defineProperty(handler, MIDDLEWARE, { value: true });
}

export function isMarkedMiddleware({ route, handle }: Layer): boolean {
  return MIDDLEWARE in (route?.stack?.[0]?.handle ?? handle);
}
