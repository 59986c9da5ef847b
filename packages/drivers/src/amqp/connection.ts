import { isRecord } from '@reqsight/telemetry';
import {
  bindCallbacks,
  interceptResult,
  isCallback,
  type Origin,
  patcher,
  startTracking,
} from '../patching.ts';
import { brokerOf, type Channel } from './channel.ts';
import { trackConsumers } from './consume.ts';
import { trackPolling } from './poll.ts';
import { trackPublishing } from './publish.ts';

export const CHANNEL_FACTORIES = ['createChannel', 'createConfirmChannel'];
/** In the callback API, these take a callback last. */
const CHANNEL_REQUESTS = [
  ...['assertQueue', 'checkQueue', 'deleteQueue', 'purgeQueue', 'bindQueue', 'unbindQueue'],
  ...['assertExchange', 'checkExchange', 'deleteExchange', 'bindExchange', 'unbindExchange'],
  ...['cancel', 'prefetch', 'recover', 'waitForConfirms', 'close'],
];

export function instrumentChannel(found: unknown, origin: Origin): void {
  const tracking = isRecord(found) && startTracking(found, origin);
  if (!tracking) return;
  const channel = found as object as Channel;
  const broker = brokerOf(channel);
  trackPublishing(channel, broker, tracking);
  trackConsumers(channel, broker, tracking);
  trackPolling(channel, broker, tracking);
  bindCallbacks(channel, CHANNEL_REQUESTS);
}

export function instrumentConnection(connection: object, origin: Origin): void {
  const tracking = startTracking(connection, origin);
  if (!tracking) return;
  const adopt = patcher.guard((channel: unknown) =>
    instrumentChannel(channel, { parent: tracking }),
  );
  for (const method of CHANNEL_FACTORIES) {
    interceptResult(connection, method, adopt);
    // With recovery on, the callback API hands over the channel in the callback alone.
    tracking.patcher.wrap(connection, method, (args, proceed) => {
      const callback = args.at(-1);
      if (!isCallback(callback)) return proceed(args);
      const opened = (error: unknown, channel: unknown): unknown => {
        adopt(channel);
        return callback(error, channel);
      };
      return proceed(args.with(-1, opened));
    });
  }
  bindCallbacks(connection, CHANNEL_FACTORIES);
}
