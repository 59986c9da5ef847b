import { CHANNEL_FACTORIES, instrumentChannel, instrumentConnection } from './amqp/connection.ts';
import { checkInstrumentOptions, type InstrumentOptions, rejectTarget } from './options.ts';
import { hasMethods } from './patching.ts';

export type { InstrumentOptions };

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
  if (hasMethods(found, ...CHANNEL_FACTORIES)) instrumentConnection(found, { options });
  else if (hasMethods(found, 'publish', 'consume', 'ack')) instrumentChannel(found, { options });
  else rejectTarget('amqplib', target, 'an amqplib connection or channel');
  return target;
}
