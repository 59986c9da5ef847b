import { activeContext } from '@reqsight/telemetry';
import { DriverCall } from '../driver-call.ts';
import type { Tracking } from '../patching.ts';
import type { Server } from '../server.ts';
import { type Channel, destinationOf, type Message, messageAttributes } from './channel.ts';
import { linksTo } from './headers.ts';

/** `get` has no handler to run as a request, so it is a dependency of whoever polls. */
export function trackPolling(channel: Channel, broker: Server, tracking: Tracking): void {
  tracking.patcher.wrap(channel, 'get', (args, proceed) => {
    const [name, settings, callback] = args;
    const queue = destinationOf(broker, name);
    const call = new DriverCall(tracking, activeContext(), `receive ${queue.name}`);
    call.item.type = 'Queue Message';
    call.item.target = queue.address;
    call.item.attributes = messageAttributes(queue, 'receive');
    const describe = (message: unknown): unknown => {
      if (!message) return message;
      const { fields, properties } = message as Partial<Message>;
      call.item.links = linksTo(properties?.headers, call);
      call.item.attributes = messageAttributes(queue, 'receive', fields, properties?.messageId);
      return message;
    };
    const finished = call.finishBefore(callback);
    const received = (error: unknown, message: unknown): unknown =>
      finished(error, describe(message));
    // The callback API returns the channel, and the promise API ignores the callback.
    const result = call.attempt(() => proceed([name, settings, received]));
    return result === channel
      ? result
      : call.finishAfter((result as Promise<unknown>).then(describe));
  });
}
