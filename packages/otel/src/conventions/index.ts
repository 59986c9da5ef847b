// Fills an item's fields from attributes of the semantic conventions, stable or older, as
// @azure/monitor-opentelemetry-exporter does. test/otel/azure-differences.js lists the exceptions.
import { applyDatabase } from './database.ts';
import { applyHttp } from './http.ts';
import { applyMessaging, EVENT_HUBS } from './messaging.ts';
import { applyRpc } from './rpc.ts';
import type { SpanAttributes, SpanItem } from './span-attributes.ts';

/** Details of the connection. Application Insights has the target or the URL in their place. */
const CONNECTION =
  /^(?:(?:server|client)\.port|server\.address|network\.(?:transport|(?:local|peer)\.(?:address|port)|protocol\.(?:name|version))|net\.(?:transport|(?:host|peer)\.(?:ip|name|port))|http\.host|peer\.service)$/;
/** Instructions to Microsoft's exporter, and names that the service reserves. */
const RESERVED = /^(?:_MS\.|microsoft\.(?!gen_ai\.main_agent\.))/;

/** Returns false if no convention describes the span. */
function applyConvention(item: SpanItem, attributes: SpanAttributes): boolean {
  const isRemote = item.operationKind === 'client' || item.operationKind === 'server';
  const isStep = item.operationKind === 'internal';
  const azure = attributes.read('azure.resource_provider.namespace', 'az.namespace');
  const database = attributes.read('db.system.name', 'db.system');
  const rpc = attributes.read('rpc.system.name', 'rpc.system');
  if (item.kind === 'dependency' && isStep && azure) item.type = `InProc | ${azure}`;
  else if (isRemote && attributes.read('http.request.method', 'http.method')) {
    applyHttp(item, attributes);
  } else if (item.kind === 'dependency' && database) applyDatabase(item, attributes, database);
  else if (attributes.read('messaging.system') || azure === EVENT_HUBS) {
    applyMessaging(item, attributes, azure);
  } else if (isRemote && rpc) applyRpc(item, attributes, rpc);
  else if (item.kind === 'dependency' && isRemote) {
    item.type = 'Dependency';
    item.target = attributes.peerService() ?? attributes.server();
  } else return false;
  return true;
}

export function applyConventions(item: SpanItem, attributes: SpanAttributes): void {
  const isDescribed = applyConvention(item, attributes);
  item.errorType = attributes.takeInto(() => item.errorType, 'error.type') ?? item.errorType;
  if (item.errorType !== undefined) item.success = false;
  item.operationName = attributes.take('ai.operation.name') ?? item.operationName;
  for (const key in attributes.rest) {
    if (RESERVED.test(key) || (isDescribed && CONNECTION.test(key))) attributes.take(key);
  }
}
