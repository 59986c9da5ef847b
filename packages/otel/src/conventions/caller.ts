import { isIP } from 'node:net';
import { PEER_ADDRESS, type SpanAttributes, type SpanItem } from './span-attributes.ts';

const STATED_IP = 'microsoft.client.ip';
const SERVER_SPAN_IPS = [STATED_IP, 'client.address', 'http.client_ip', ...PEER_ADDRESS];

/** Fills the context fields that say who caused the work. */
export function applyCaller(item: SpanItem, attributes: SpanAttributes): void {
  const fill = (field: 'authenticatedUserId' | 'userId' | 'ip', ...keys: string[]): void => {
    const value = attributes.takeInto(() => item.context[field], ...keys);
    if (value !== undefined) item.context = { ...item.context, [field]: value };
  };
  fill('authenticatedUserId', 'enduser.id');
  fill('userId', 'enduser.pseudo.id');
  const ipKeys = item.operationKind === 'server' ? SERVER_SPAN_IPS : [STATED_IP];
  // `client.address` may also be a host name or a socket's path, which the field cannot hold.
  const ip = ipKeys.map((key) => attributes.read(key)).find((text) => text && isIP(text));
  if (ip) fill('ip', ...ipKeys.filter((key) => attributes.read(key) === ip));
  if (attributes.take('user_agent.synthetic.type')) {
    item.context = { ...item.context, syntheticSource: 'True' };
  }
}
