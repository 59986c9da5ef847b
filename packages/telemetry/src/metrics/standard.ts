import { errorTypeOf } from '../items/error-type.ts';
import type {
  BuiltInMetric,
  DependencyItem,
  ExceptionItem,
  Item,
  RequestItem,
} from '../items/items.ts';
import { DURATION_BOUNDS, Metric, type MetricRules, shortKey } from './metric.ts';
import type { SeriesIndex } from './series-index.ts';

const METHODS = new Set('GET HEAD POST PUT PATCH DELETE OPTIONS CONNECT TRACE QUERY'.split(' '));

/** Groups unknown methods, so that callers cannot use up the series limit with made-up ones. */
function knownMethod(method: string | undefined): string | undefined {
  return method === undefined || METHODS.has(method) ? method : '_OTHER';
}

function isSynthetic(item: Item): true | undefined {
  return item.context.syntheticSource === undefined ? undefined : true;
}

/** The dimensions that all standard metrics have. */
function originOf(item: Item): { synthetic: true | undefined; role: string | undefined } {
  return { synthetic: isSynthetic(item), role: item.context.roleName };
}

function byOrigin(metric: Metric, item: Item): SeriesIndex {
  return metric.index.at(item.context.roleName).at(isSynthetic(item));
}

/** Returns 0 for an invalid duration set by a hook, since `NaN` would ruin a running total. */
function durationOf({ duration }: RequestItem | DependencyItem): number {
  return Number.isFinite(duration) && duration > 0 ? duration : 0;
}

/** Knows only two schemes, because a caller can choose the one in `X-Forwarded-Proto`. */
function schemeOf(item: RequestItem | DependencyItem): string | undefined {
  const url = item.kind === 'request' ? item.url : item.data;
  if (url?.startsWith('http:')) return 'http';
  return url?.startsWith('https:') ? 'https' : undefined;
}

/** A call's scheme matters only where it implies the port. */
function namesPort(item: RequestItem | DependencyItem): boolean {
  return item.kind === 'dependency' && /:\d+(?: \||$)/.test(item.target ?? '');
}

/** Takes the metric's dimensions as separate arguments, to avoid allocating an object per item. */
function countSpan(
  metric: Metric,
  item: RequestItem | DependencyItem,
  firstName: string,
  first: string | undefined,
  secondName = '',
  second?: string,
): void {
  const { resultCode, success } = item;
  const method = knownMethod(item.method);
  const scheme = method && schemeOf(item);
  const errorType = method && errorTypeOf(item);
  const node = byOrigin(metric, item)
    .at(success)
    .at(method)
    .at(scheme)
    .at(shortKey(errorType))
    .at(shortKey(resultCode))
    .at(shortKey(first))
    .at(shortKey(second));
  node.series ??= metric.seriesFor({
    ...originOf(item),
    method,
    scheme: namesPort(item) ? undefined : scheme,
    errorType,
    resultCode,
    success,
    [firstName]: first,
    [secondName]: second,
  });
  node.series.add(durationOf(item));
}

/** Counts every request, dependency and exception. Once a series exists, that allocates nothing. */
export class StandardMetrics {
  readonly metrics: readonly Metric[];
  private readonly requests: Metric;
  private readonly operations: Metric;
  private readonly dependencies: Metric;
  private readonly exceptions: Metric;

  constructor(rules: MetricRules) {
    const durations = (name: BuiltInMetric, description: string): Metric =>
      new Metric(
        {
          name,
          builtIn: name,
          instrument: 'histogram',
          unit: 'ms',
          description,
          bounds: DURATION_BOUNDS,
        },
        rules,
      );
    this.requests = durations('requestDuration', 'Duration of incoming HTTP requests');
    this.operations = durations('operationDuration', 'Duration of jobs and consumed messages');
    this.dependencies = durations('dependencyDuration', 'Duration of outgoing calls and steps');
    this.exceptions = new Metric(
      {
        name: 'exceptions',
        builtIn: 'exceptions',
        instrument: 'counter',
        description: 'Exceptions recorded',
      },
      rules,
    );
    this.metrics = [this.requests, this.operations, this.dependencies, this.exceptions];
  }

  count(item: Item): void {
    if (item.kind === 'exception') this.countException(item);
    else if (item.kind === 'dependency') {
      countSpan(this.dependencies, item, 'type', item.type, 'target', item.target);
    } else if (item.kind !== 'request') return;
    else if (item.method === undefined) {
      countSpan(this.operations, item, 'kind', item.operationKind, 'name', item.name);
    } else countSpan(this.requests, item, 'route', item.route);
  }

  private countException(item: ExceptionItem): void {
    const type = item.exceptions[0]?.typeName;
    const node = byOrigin(this.exceptions, item).at(type);
    node.series ??= this.exceptions.seriesFor({ ...originOf(item), type });
    node.series.add(1);
  }
}
