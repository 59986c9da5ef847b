// https://opentelemetry.io/docs/specs/semconv/general/metrics/
// What has no convention goes under `reqsight.`.
import { type BuiltInMetric, OVERFLOW_DIMENSION, type Properties } from '@reqsight/telemetry';
import { originOf, statusOf } from '../http-conventions.ts';

interface Convention {
  readonly name: string;
  readonly unit: string;
  readonly attributes: Properties;
  /** The attribute that names each part of the value. */
  readonly partKey?: string | undefined;
  /** Whether the convention asks for an up-down counter, where we keep a gauge. */
  readonly isUpDown?: boolean;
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

const PART_KEYS: Readonly<Partial<Record<BuiltInMetric, string>>> = {
  cpuTime: 'cpu.mode',
  cpuUtilization: 'cpu.mode',
  heapUsed: 'v8js.heap.space.name',
};

const KEYS: Readonly<Record<string, string>> = {
  method: 'http.request.method',
  scheme: 'url.scheme',
  errorType: 'error.type',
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

function httpAttributes({ resultCode, ...rest }: Dimensions): Properties {
  const status = statusOf(resultCode, rest.errorType);
  return renamed(rest, {
    'http.response.status_code': status,
    'reqsight.result_code': status || resultCode === '0' ? undefined : resultCode,
  });
}

function httpClientAttributes({ scheme = 'any', ...rest }: Dimensions): Properties {
  const [host] = String(rest.target ?? '').split(' | ');
  const server = host ? originOf(`${scheme}://${host}`) : undefined;
  return httpAttributes({ ...rest, 'server.address': server?.host, 'server.port': server?.port });
}

export function conventionFor(metric: BuiltInMetric, dimensions: Dimensions): Convention {
  const [name, unit] = NAMES[metric];
  if (metric === 'requestDuration') {
    return { name, unit, attributes: httpAttributes(dimensions) };
  }
  if (metric === 'dependencyDuration' && dimensions.method !== undefined) {
    const attributes = httpClientAttributes(dimensions);
    return { name: 'http.client.request.duration', unit, attributes };
  }
  if (metric === 'exceptions') {
    const { type, ...rest } = dimensions;
    return { name, unit, attributes: renamed(rest, { 'exception.type': type }) };
  }
  const isUpDown = metric === 'residentMemory' || metric === 'heapUsed';
  return { name, unit, attributes: renamed(dimensions), partKey: PART_KEYS[metric], isUpDown };
}
