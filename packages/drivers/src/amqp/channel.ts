// The parts of amqplib that we read, and how a broker and its queues are named in items.
import type { Properties } from '@reqsight/telemetry';
import { addressOf, addServerAttributes, type Server } from '../server.ts';

export interface Channel {
  readonly connection?: {
    readonly stream?: {
      /** The name that was looked up, if one was. */
      readonly _host?: string | null;
      readonly remoteAddress?: string;
      readonly remotePort?: number;
    };
  };
  on(event: 'close', listener: () => void): unknown;
}

export interface Message {
  readonly fields: {
    readonly deliveryTag: number;
    readonly exchange: string;
    readonly routingKey: string;
  };
  readonly properties: {
    readonly headers?: Readonly<Record<string, unknown>>;
    readonly timestamp?: number;
    readonly messageId?: string;
  };
}

export interface Destination {
  /** The queue or the exchange. */
  readonly name: string;
  /** The name that the app gave, even if the broker generated it. */
  readonly given: unknown;
  /** `host/name` */
  readonly address: string;
  /** The OpenTelemetry attributes for each span that uses this destination. */
  readonly attributes: Properties;
}

export const DEFAULT_EXCHANGE = 'amq.default';
const DEFAULT_PORT = 5672;
/** Matches the queue names that the broker generates, which differ for each consumer. */
const SERVER_NAMED = /^amq\.(?:gen-|rabbitmq\.reply-to\.)/;

/** Call this while the socket is open, since a closed socket no longer knows its peer. */
export function brokerOf({ connection }: Channel): Server {
  const { _host, remoteAddress, remotePort } = connection?.stream ?? {};
  return { host: _host ?? remoteAddress ?? 'localhost', port: remotePort };
}

export function destinationOf(broker: Server, given: unknown): Destination {
  const isAnonymous = typeof given !== 'string' || given === '' || SERVER_NAMED.test(given);
  const name = isAnonymous ? '(anonymous)' : given;
  const attributes: Properties = { 'messaging.system': 'rabbitmq' };
  if (isAnonymous) attributes['messaging.destination.anonymous'] = true;
  addServerAttributes(attributes, broker);
  return { name, given, address: `${addressOf(broker, DEFAULT_PORT)}/${name}`, attributes };
}

const OPERATION_TYPES = { publish: 'send', process: 'process', receive: 'receive' };

interface MessageFields {
  readonly exchange?: unknown;
  readonly routingKey?: unknown;
  readonly deliveryTag?: number;
}

/** https://opentelemetry.io/docs/specs/semconv/messaging/rabbitmq/ */
function conventionalName({ exchange, routingKey }: MessageFields, queue: unknown): string {
  const parts = [exchange, routingKey, queue === routingKey ? '' : queue];
  return parts.filter((part) => typeof part === 'string' && part !== '').join(':');
}

export function messageAttributes(
  destination: Destination,
  operation: keyof typeof OPERATION_TYPES,
  fields: MessageFields = {},
  messageId?: unknown,
): Properties {
  const { routingKey, deliveryTag } = fields;
  const attributes: Properties = {
    ...destination.attributes,
    'messaging.operation.name': operation,
    'messaging.operation.type': OPERATION_TYPES[operation],
  };
  const name =
    operation === 'publish'
      ? conventionalName(fields, '') || DEFAULT_EXCHANGE
      : conventionalName(fields, destination.given);
  if (name) attributes['messaging.destination.name'] = name;
  if (typeof routingKey === 'string' && routingKey !== '') {
    attributes['messaging.rabbitmq.destination.routing_key'] = routingKey;
  }
  if (deliveryTag) attributes['messaging.rabbitmq.message.delivery_tag'] = deliveryTag;
  if (typeof messageId === 'string') attributes['messaging.message.id'] = messageId;
  return attributes;
}
