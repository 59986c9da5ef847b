// Builds OTLP requests in their JSON form, and sends them in either encoding.
import { OTLP } from '../support/otlp-collector.js';

export const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
export const PROTOBUF = 'application/x-protobuf';
const START = BigInt(Date.now() - 60_000) * 1_000_000n;

export const spanId = (number) => number.toString(16).padStart(16, '0');
export const at = (ms) => String(START + BigInt(Math.round(ms * 1e6)));

export function anyValue(value) {
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  if (typeof value === 'object') return { kvlistValue: { values: pairs(value) } };
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  return typeof value === 'bigint' ? { intValue: String(value) } : { doubleValue: value };
}

export const pairs = (attributes) =>
  Object.entries(attributes).map(([key, value]) => ({ key, value: anyValue(value) }));

export function span(id, name, { parent, start = id, ms = 10, attributes = {}, ...rest } = {}) {
  return {
    traceId: TRACE_ID,
    spanId: spanId(id),
    ...(parent && { parentSpanId: spanId(parent) }),
    name,
    startTimeUnixNano: at(start),
    endTimeUnixNano: at(start + ms),
    attributes: pairs(attributes),
    ...rest,
  };
}

export function requestOf(signal, records, resource = {}) {
  const [resources, scopes, list] = OTLP[signal].lists;
  const attributes = pairs({
    'service.name': 'billing',
    'telemetry.sdk.language': 'python',
    ...resource,
  });
  return { [resources]: [{ resource: { attributes }, [scopes]: [{ [list]: records }] }] };
}

/** Encodes with the code that was generated from the official .proto files. */
export function asProtobuf(signal, request) {
  const withBytes = (key, value) =>
    /Id$/.test(key) ? Buffer.from(value, 'hex').toString('base64') : value;
  const { Request } = OTLP[signal];
  return Request.encode(
    Request.fromObject(JSON.parse(JSON.stringify(request), withBytes)),
  ).finish();
}

export async function post({ url }, path, body, type, headers) {
  const reply = await fetch(url + path, {
    method: 'POST',
    body,
    headers: { 'content-type': type, ...headers },
  });
  return {
    status: reply.status,
    type: reply.headers.get('content-type'),
    body: Buffer.from(await reply.arrayBuffer()),
  };
}

/** Resolves with the reply in its JSON form. */
export async function send(viewer, encoding, signal, records, resource) {
  const request = requestOf(signal, records, resource);
  const path = `/v1/${signal}`;
  if (encoding === 'json')
    return JSON.parse((await post(viewer, path, JSON.stringify(request), 'application/json')).body);
  const { body } = await post(viewer, path, asProtobuf(signal, request), PROTOBUF);
  const { Response } = OTLP[signal];
  return Response.toObject(Response.decode(body), { longs: String });
}

export const TRACEBACK = `Traceback (most recent call last):
  File "/app/billing.py", line 12, in charge
    raise ValueError("<b>card</b> 42 declined")
ValueError: <b>card</b> 42 declined`;

/** A failed request of a Python service, with a query and a call. */
export const FAILED_CHARGE = [
  span(1, 'POST', {
    kind: 2,
    ms: 40,
    status: { code: 2, message: 'declined' },
    attributes: {
      'http.request.method': 'POST',
      'http.route': '/charge/<id>',
      'url.full': 'http://billing/charge/7',
      'http.response.status_code': 500n,
    },
    events: [
      { name: 'retrying', timeUnixNano: at(20) },
      {
        name: 'exception',
        timeUnixNano: at(30),
        attributes: pairs({
          'exception.type': 'ValueError',
          'exception.message': '<b>card</b> 42 declined',
          'exception.stacktrace': TRACEBACK,
        }),
      },
    ],
  }),
  span(2, 'SELECT cards', {
    kind: 3,
    parent: 1,
    start: 2.75,
    ms: 0.125,
    attributes: {
      'db.system': 'postgresql',
      'db.name': 'shop',
      'db.statement': 'SELECT * FROM cards',
      'server.address': 'db',
    },
  }),
  span(3, 'GET', {
    kind: 3,
    parent: 1,
    start: 2.25,
    attributes: { 'http.method': 'GET', 'http.url': 'https://bank.test/limits' },
  }),
];
