// https://opentelemetry.io/docs/specs/semconv/http/http-spans/
import type { DependencyItem, RequestItem } from '@reqsight/telemetry';
import type { Writer } from './wire/format.ts';

type CallItem = RequestItem | DependencyItem;

const METHODS = /^(?:GET|POST|PUT|DELETE|PATCH|HEAD|OPTIONS|CONNECT|TRACE|QUERY)$/;
const ORIGIN = /^([a-z][\w+.-]*):\/\/(?:[^/?#]*@)?(\[[^/?#\]]*\]|[^/?#:]*)(?::(\d{1,5}))?/i;
const DEFAULT_PORTS: Readonly<Record<string, number>> = { http: 80, https: 443 };
const MAX_RECENT_ORIGINS = 8;
/** A request item has this result code if the caller disconnected before any status was sent. */
const CLIENT_CLOSED_REQUEST = 499;

interface Origin {
  readonly text: string;
  readonly scheme: string;
  readonly host: string;
  readonly port: number | undefined;
}

const recentOrigins: Origin[] = [];

/** Avoids `URL`, which is slow and would rewrite the path. Recent origins are cached. */
export function originOf(url: string): Origin | undefined {
  for (const origin of recentOrigins) {
    const { text } = origin;
    if (url[text.length] === '/' && url.slice(0, text.length) === text) return origin;
  }
  const [text, scheme = '', host = '', port] = ORIGIN.exec(url) ?? [];
  if (text === undefined) return undefined;
  const origin = {
    text,
    scheme,
    host: host.startsWith('[') ? host.slice(1, -1) : host,
    port: port ? Number(port) : DEFAULT_PORTS[scheme],
  };
  if (recentOrigins.unshift(origin) > MAX_RECENT_ORIGINS) recentOrigins.pop();
  return origin;
}

function pathAndQuery(url: string, origin: Origin | undefined): [path: string, query?: string] {
  const start = origin?.text.length ?? 0;
  const mark = url.indexOf('?', start);
  return mark < 0 ? [url.slice(start)] : [url.slice(start, mark), url.slice(mark + 1)];
}

/** The status that was really sent or received, if any was. */
export function statusOf(resultCode: unknown, errorType: unknown): number | undefined {
  const status = Number(resultCode);
  if (status === CLIENT_CLOSED_REQUEST && errorType === 'aborted') return undefined;
  return status >= 100 && status <= 999 && Number.isInteger(status) ? status : undefined;
}

function methodOf(method: string): string {
  return method === 'GET' || METHODS.test(method) ? method : '_OTHER';
}

/** Returns `METHOD route` or `METHOD`, never a path. A name that the app chose is kept. */
export function httpSpanName(item: CallItem): string {
  const { name, method } = item;
  if (method === undefined) return name;
  const verb = methodOf(method) === method ? method : 'HTTP';
  if (item.kind === 'request') {
    if (item.route === undefined) return name === `${method} (unmatched)` ? verb : name;
    return verb !== method && name === `${method} ${item.route}` ? `${verb} ${item.route}` : name;
  }
  const url = item.data ?? '';
  const [path] = pathAndQuery(url, originOf(url));
  const isDefault = path === '' ? name.startsWith(`${method} `) : name === `${method} ${path}`;
  return isDefault ? verb : name;
}

export function writeHttpAttributes(writer: Writer, item: CallItem): void {
  const { method } = item;
  if (method !== undefined) {
    const known = methodOf(method);
    writer.attribute('http.request.method', known);
    if (known !== method) writer.attribute('http.request.method_original', method);
  }
  writer.attribute('http.response.status_code', statusOf(item.resultCode, item.errorType));
  const url = item.kind === 'request' ? item.url : item.data;
  const origin = url ? originOf(url) : undefined;
  writer.attribute('server.address', origin?.host);
  writer.attribute('server.port', origin?.port);
  if (item.kind === 'dependency') {
    writer.attribute('url.full', url);
    return;
  }
  writer.attribute('http.route', item.route);
  if (!url) return;
  const [path, query] = pathAndQuery(url, origin);
  writer.attribute('url.scheme', origin?.scheme);
  writer.attribute('url.path', path || '/');
  writer.attribute('url.query', query || undefined);
}
