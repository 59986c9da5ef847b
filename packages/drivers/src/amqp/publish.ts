import { activeContext } from '@reqsight/telemetry';
import { DriverCall } from '../driver-call.ts';
import { hasMethods, patcher, type Tracking } from '../patching.ts';
import type { Server } from '../server.ts';
import {
  type Channel,
  DEFAULT_EXCHANGE,
  destinationOf,
  type Message,
  messageAttributes,
} from './channel.ts';
import { linksTo, withTraceHeaders } from './headers.ts';

export function trackPublishing(channel: Channel, broker: Server, tracking: Tracking): void {
  const confirms = hasMethods(channel, 'waitForConfirms');
  let hasPublished = false;
  // This method is recorded only because it calls `publish`.
  tracking.patcher.wrapIfPresent(channel, 'sendToQueue', (args, proceed) => {
    hasPublished = false;
    const hasRoom = proceed(args);
    if (!hasPublished) patcher.reportMissing("sendToQueue's call of publish");
    return hasRoom;
  });
  tracking.patcher.wrap(channel, 'publish', (args, proceed) => {
    hasPublished = true;
    const [exchange, routingKey, content, given, callback] = args;
    const properties: Message['properties'] = Object(given);
    const destination = destinationOf(broker, exchange || routingKey || DEFAULT_EXCHANGE);
    const context = activeContext();
    const call = new DriverCall(tracking, context, `publish ${destination.name}`);
    const { item } = call;
    item.operationKind = 'producer';
    item.type = 'Queue Message';
    item.target = destination.address;
    item.data = exchange && typeof routingKey === 'string' ? routingKey : undefined;
    item.attributes = messageAttributes(
      destination,
      'publish',
      { exchange, routingKey },
      properties.messageId,
    );
    const earlier = linksTo(properties.headers, call);
    if (earlier?.[0]?.traceId !== item.traceId) item.links = earlier;

    let sent = given;
    if (!context?.silent) {
      const value = withTraceHeaders(properties.headers, call);
      // The app's options may be frozen, or used for many messages.
      sent = Object.create(properties, { headers: { value, enumerable: true } });
    }
    const confirmed = confirms ? call.finishBefore(callback) : callback;
    const hasRoom = call.attempt(() => proceed([exchange, routingKey, content, sent, confirmed]));
    if (!confirms) call.finish();
    return hasRoom;
  });
}
