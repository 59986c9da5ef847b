// https://opentelemetry.io/docs/specs/semconv/general/metrics/
// What has no convention goes under `reqsight.`.
import { type BuiltInMetric, OVERFLOW_DIMENSION, type Properties } from '@reqsight/telemetry';
import { methodOf, originOf } from '../http-conventions.ts';

interface Convention {
  readonly name: string;
  readonly unit: string;
  readonly attributes: Properties;
}

type Dimensions = Partial<Properties>;

const NAMES: Readonly<Record<BuiltInMetric, readonly [name: string, unit: string]>> = {
  requestDuration: ['http.server.request.duration', 's'],
  operationDuration: ['reqsight.operation.duration', 's'],
  dependencyDuration: ['reqsight.dependency.duration', 's'],
  exceptions: ['reqsight.exceptions', '{exception}'],
  cpuTime: ['process.cpu.time', 's'],
  cpuUtilization: ['process.cpu.utilization', '1'],
  residentMemory: ['process.memory.usage', 'By'],
  heapUsed: ['v8js.memory.heap.used', 'By'],
  availableMemory: ['reqsight.memory.available', 'By'],
  eventLoopDelay: ['reqsight.event_loop.delay', 's'],
};

const KEYS: Readonly<Record<string, string>> = {
  route: 'http.route',
  kind: 'reqsight.operation.kind',
  name: 'reqsight.operation.name',
  type: 'reqsight.dependency.type',
  target: 'reqsight.dependency.target',
  resultCode: 'reqsight.result_code',
  success: 'reqsight.success',
  synthetic: 'reqsight.synthetic',
  [OVERFLOW_DIMENSION]: 'otel.metric.overflow',
};

/** Every dimension must map to an attribute, or two different series would merge into one. */
function renamed(dimensions: Dimensions, more: Dimensions = {}): Properties {
  const pairs = Object.entries(dimensions).map(([key, value]) => [KEYS[key] ?? key, value]);
  return Object.fromEntries(
    [...pairs, ...Object.entries(more)].filter(([, value]) => value != null),
  );
}

function httpAttributes(
  { method, resultCode, ...rest }: Dimensions,
  isServer: boolean,
): Properties {
  const known = method === undefined ? undefined : methodOf(String(method));
  const status = Number(resultCode) >= 100 ? Number(resultCode) : undefined;
  const isClientError = isServer && status !== undefined && status >= 400 && status < 500;
  const hasFailed = String(rest.success) === 'false' && !isClientError;
  const [host] = String(rest.target ?? '').split(' | ');
  const server = host ? originOf(`any://${host}`) : undefined;
  return renamed(rest, {
    'http.request.method': known,
    'http.request.method_original': known === method ? undefined : method,
    'http.response.status_code': status,
    'reqsight.result_code': status || resultCode === '0' ? undefined : resultCode,
    'error.type': hasFailed ? String(status ?? '_OTHER') : undefined,
    'server.address': server?.host,
    'server.port': server?.port,
  });
}

export function conventionFor(metric: BuiltInMetric, dimensions: Dimensions): Convention {
  const [name, unit] = NAMES[metric];
  if (metric === 'requestDuration') {
    return { name, unit, attributes: httpAttributes(dimensions, true) };
  }
  if (metric === 'dependencyDuration' && dimensions.method !== undefined) {
    const attributes = httpAttributes(dimensions, false);
    return { name: 'http.client.request.duration', unit, attributes };
  }
  if (metric === 'exceptions') {
    const { type, ...rest } = dimensions;
    return { name, unit, attributes: renamed(rest, { 'exception.type': type }) };
  }
  return { name, unit, attributes: renamed(dimensions) };
}
