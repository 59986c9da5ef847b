// https://opentelemetry.io/docs/specs/semconv/http/http-spans/
import { isRequestSuccess } from '@reqsight/telemetry';
import type { SpanAttributes, SpanItem } from './span-attributes.ts';

const DEFAULT_PORTS: Readonly<Record<string, string>> = { http: '80', https: '443' };
const ORIGIN = /^[a-z][\w+.-]*:\/\/[^/?#]*/i;

const pathAndQueryOf = (url: string | undefined): string | undefined => url?.replace(ORIGIN, '');
const pathOf = (url: string | undefined): string | undefined =>
  pathAndQueryOf(url)?.split(/[?#]/, 1)[0];
const queryOf = (url: string | undefined): string | undefined => url?.match(/\?([^#]*)/)?.[1];

function takeUrl(item: SpanItem, attributes: SpanAttributes): string | undefined {
  const url = (): string | undefined => (item.kind === 'request' ? item.url : item.data);
  const whole = attributes.takeInto(url, 'url.full', 'http.url');
  const path = attributes.takeInto(() => pathOf(url()), 'url.path');
  const query = attributes.takeInto(() => queryOf(url()), 'url.query')?.replace(/^\?/, '');
  const target = attributes.takeInto(() => pathAndQueryOf(url()), 'http.target');
  const scheme = attributes.take('url.scheme', 'http.scheme') ?? 'http';
  const rest = path === undefined ? target : `${path}${query ? `?${query}` : ''}`;
  if (whole !== undefined || rest === undefined) return whole;
  const server = attributes.read('http.host') ?? attributes.server(DEFAULT_PORTS[scheme]);
  return server ? `${scheme}://${server}${rest}` : rest;
}

function rename(item: SpanItem, name: string): void {
  if (item.operationName === item.name) item.operationName = name;
  item.name = name;
}

export function applyHttp(item: SpanItem, attributes: SpanAttributes): void {
  const method = attributes.take('http.request.method', 'http.method');
  const status = attributes.take('http.response.status_code', 'http.status_code');
  const url = takeUrl(item, attributes);
  // Instrumentations name a span so when they know nothing better. A chosen name is kept.
  const isUnnamed = [method, 'HTTP', `HTTP ${method}`, `HTTPS ${method}`].includes(item.name);
  attributes.take('http.flavor', 'http.status_text');
  item.method = method;
  item.resultCode = status ?? item.resultCode;
  if (item.kind === 'request') {
    item.url = url;
    item.route = attributes.takeInto(() => item.route, 'http.route');
    item.success = isRequestSuccess(Number(status));
    item.judgedByStatus = true;
    if (isUnnamed && item.route) rename(item, `${method} ${item.route}`);
  } else {
    const host = url && URL.canParse(url) ? new URL(url).host : attributes.read('http.host');
    item.type = 'Http';
    item.data = url;
    item.target = attributes.peerService() ?? host ?? attributes.server();
    item.success = !(Number(status) >= 400);
    if (isUnnamed && url) rename(item, `${method} ${pathOf(url) || '/'}`);
  }
}
