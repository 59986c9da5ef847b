import { isRecord } from '@reqsight/telemetry';
import { brokerOf, type Channel } from './amqp/channel.ts';
import { trackConsumers } from './amqp/consume.ts';
import { trackPolling } from './amqp/poll.ts';
import { trackPublishing } from './amqp/publish.ts';
import { checkInstrumentOptions, type InstrumentOptions, rejectTarget } from './options.ts';
import {
  bindCallbacks,
  hasMethods,
  interceptResult,
  isCallback,
  markInstrumented,
  patcher,
} from './patching.ts';

export type { InstrumentOptions };

const CHANNEL_FACTORIES = ['createChannel', 'createConfirmChannel'];
/** In the callback API, these take a callback last. */
const CHANNEL_REQUESTS = [
  ...['assertQueue', 'checkQueue', 'deleteQueue', 'purgeQueue', 'bindQueue', 'unbindQueue'],
  ...['assertExchange', 'checkExchange', 'deleteExchange', 'bindExchange', 'unbindExchange'],
  ...['cancel', 'prefetch', 'recover', 'waitForConfirms', 'close'],
];

function instrumentChannel(found: unknown, options: InstrumentOptions): void {
  if (!isRecord(found) || !markInstrumented(found)) return;
  const channel = found as object as Channel;
  const broker = brokerOf(channel);
  trackPublishing(channel, broker, options);
  trackConsumers(channel, broker, options);
  trackPolling(channel, broker, options);
  bindCallbacks(channel, CHANNEL_REQUESTS);
}

function instrumentConnection(connection: object, options: InstrumentOptions): void {
  if (!markInstrumented(connection)) return;
  const adopt = patcher.guard((channel: unknown) => instrumentChannel(channel, options));
  for (const method of CHANNEL_FACTORIES) {
    interceptResult(connection, method, adopt);
    // With recovery on, the callback API hands over the channel in the callback alone.
    patcher.wrap(connection, method, (args, proceed) => {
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

/**
 * Tracks an amqplib channel, or each channel that a connection opens from now on. A publish is
 * recorded as a dependency and adds trace headers to the message. A consumed message is recorded as
 * a request that continues that trace.
 *
 * Returns `target`. A second call on the same object changes nothing.
 *
 * @example
 * import amqp from 'amqplib';
 * import { instrument } from 'reqsight/amqplib';
 *
 * const connection = instrument(await amqp.connect('amqp://localhost'));
 * const channel = await connection.createChannel();
 * channel.sendToQueue('orders', Buffer.from('42'));
 */
export function instrument<
  Target extends
    | { createChannel(...args: never[]): unknown }
    | { publish(...args: never[]): unknown },
>(target: Target, options: InstrumentOptions = {}): Target {
  checkInstrumentOptions(options, 'options');
  const found: unknown = target;
  if (hasMethods(found, ...CHANNEL_FACTORIES)) instrumentConnection(found, options);
  else if (hasMethods(found, 'publish', 'consume', 'ack')) instrumentChannel(found, options);
  else rejectTarget('amqplib', target, 'an amqplib connection or channel');
  return target;
}
