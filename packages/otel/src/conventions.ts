// Fills an item's fields from attributes of the semantic conventions, stable or older.
import {
  type DependencyItem,
  isRequestSuccess,
  type Properties,
  type RequestItem,
} from '@reqsight/telemetry';

type SpanItem = RequestItem | DependencyItem;

/** The first of these attributes that is set. */
function read(attributes: Properties, ...keys: string[]): string | undefined {
  const key = keys.find((name) => attributes[name] !== undefined);
  return key && String(attributes[key]);
}

/**
 * Returns the first of these attributes that is set, and removes them all. A value that moves to a
 * field must leave no copy in the properties, where masks and hooks would miss it.
 */
function take(attributes: Properties, ...keys: string[]): string | undefined {
  const value = read(attributes, ...keys);
  for (const key of keys) delete attributes[key];
  return value;
}

function serverOf(attributes: Properties): string | undefined {
  const host = read(attributes, 'server.address', 'net.peer.name', 'net.host.name');
  const port = read(attributes, 'server.port', 'net.peer.port', 'net.host.port');
  if (host === undefined || port === undefined) return host;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function takeUrl(attributes: Properties): string | undefined {
  const whole = take(attributes, 'url.full', 'http.url');
  const scheme = take(attributes, 'url.scheme', 'http.scheme') ?? 'http';
  const path = take(attributes, 'url.path', 'http.target');
  const query = take(attributes, 'url.query')?.replace(/^\?/, '');
  if (whole !== undefined || path === undefined) return whole;
  const server = serverOf(attributes) ?? read(attributes, 'http.host');
  return `${server ? `${scheme}://${server}` : ''}${path}${query ? `?${query}` : ''}`;
}

function applyHttp(item: SpanItem, attributes: Properties): void {
  const status = take(attributes, 'http.response.status_code', 'http.status_code');
  const url = takeUrl(attributes);
  item.resultCode = status ?? item.resultCode;
  if (item.kind === 'request') {
    item.url = url;
    item.route = take(attributes, 'http.route');
    item.success = isRequestSuccess(Number(status));
    item.judgedByStatus = true;
  } else {
    item.type = 'Http';
    item.data = url;
    item.target = url && URL.canParse(url) ? new URL(url).host : serverOf(attributes);
    item.success = !(Number(status) >= 400);
  }
}

function applyDatabase(item: DependencyItem, system: string, attributes: Properties): void {
  const database = read(attributes, 'db.namespace', 'db.name');
  item.attributes = { 'db.system.name': system };
  item.type = system;
  item.data = take(attributes, 'db.query.text', 'db.statement');
  item.target = [serverOf(attributes), database].filter(Boolean).join('|') || undefined;
}

function applyMessaging(item: SpanItem, system: string, attributes: Properties): void {
  const destination = read(attributes, 'messaging.destination.name', 'messaging.destination');
  const address = [serverOf(attributes), destination].filter(Boolean).join('/') || undefined;
  item.attributes = { 'messaging.system': system };
  if (item.kind === 'request') item.source = address;
  else {
    item.type = 'Queue Message';
    item.target = address;
  }
}

/** Fills the item's fields from the attributes. The remaining attributes become its properties. */
export function applyAttributes(item: SpanItem, attributes: Properties): void {
  const database = read(attributes, 'db.system.name', 'db.system');
  const messaging = read(attributes, 'messaging.system');
  const isRemote = item.operationKind === 'client' || item.operationKind === 'server';
  item.errorType = take(attributes, 'error.type') ?? item.errorType;
  if (database !== undefined && item.kind === 'dependency') {
    applyDatabase(item, database, attributes);
  } else if (messaging !== undefined) applyMessaging(item, messaging, attributes);
  else if (isRemote) {
    item.method = take(attributes, 'http.request.method', 'http.method');
    if (item.method !== undefined) applyHttp(item, attributes);
    else if (item.kind === 'dependency') {
      item.type = read(attributes, 'rpc.system.name', 'rpc.system');
      item.target = serverOf(attributes);
    }
  }
  if (item.errorType !== undefined) item.success = false;
  Object.assign(item.properties, attributes);
}
