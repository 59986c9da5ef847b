// https://opentelemetry.io/docs/specs/semconv/messaging/messaging-spans/
import type { SpanAttributes, SpanItem } from './span-attributes.ts';

export const EVENT_HUBS = 'Microsoft.EventHub';

export function applyMessaging(
  item: SpanItem,
  attributes: SpanAttributes,
  azureNamespace: string | undefined,
): void {
  const system = attributes.read('messaging.system');
  const server = attributes.server() ?? attributes.read('peer.address');
  const destination = attributes.read(
    'messaging.destination.name',
    'messaging.destination',
    'message_bus.destination',
  );
  const address = [server?.replace(/\/$/, ''), destination].filter(Boolean).join('/') || undefined;
  if (system !== undefined) attributes.forOtlp['messaging.system'] = system;
  if (item.kind === 'request') item.source = address;
  else {
    item.target = address;
    if (azureNamespace !== EVENT_HUBS) item.type = 'Queue Message';
    else item.type = item.operationKind === 'client' ? EVENT_HUBS : `Queue Message | ${EVENT_HUBS}`;
  }
}
