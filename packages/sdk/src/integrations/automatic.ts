// How the trackers of `reqsight/register` and the adapters that an app mounts find each other.
import { versionedKey } from '@reqsight/correlation';
import { type Framework, RequestTracker } from '@reqsight/http';
import { defaultClient } from '../client/default-client.ts';
import type { RunningClient } from '../client/running-client.ts';
import type { Library } from './integration.ts';

const ADAPTER = versionedKey('adapter');
const TRACKED_HANDLER = versionedKey('tracked-handler');

/** A tracker with no options, for the default client. It gives way to an adapter of the app's. */
export function automaticTracker<Request>(
  framework: Framework<Request>,
  rank: 'server' | 'framework' = 'framework',
): RequestTracker<Request> {
  let client: RunningClient | undefined;
  const currentPipeline = () => {
    if (client === undefined) {
      client = defaultClient();
      client.rereadEnvironment();
    }
    return client.pipeline;
  };
  return new RequestTracker(currentPipeline, framework, {}, rank);
}

/** Lets an integration start requests with an adapter's options, before they reach the adapter. */
export function markAdapter<Target extends object, Request>(
  target: Target,
  tracker: RequestTracker<Request>,
): Target {
  if (!Object.hasOwn(target, ADAPTER)) Object.defineProperty(target, ADAPTER, { value: tracker });
  return target;
}

/** The tracker that `markAdapter()` has put on an object or on its prototype. */
export function adapterTracker<Request>(target: object): RequestTracker<Request> | undefined {
  return (target as Record<symbol, RequestTracker<Request>>)[ADAPTER];
}

/** Marks a server's request listener as tracking its own requests, while `library` is enabled. */
export function markTrackedHandler<Handler extends object>(
  handler: Handler,
  library: Pick<Library, 'isEnabled'> = { isEnabled: () => true },
): Handler {
  return Object.defineProperty(handler, TRACKED_HANDLER, { value: library, configurable: true });
}

export function isTrackedHandler(handler: object): boolean {
  return (handler as Record<symbol, Library | undefined>)[TRACKED_HANDLER]?.isEnabled() === true;
}
