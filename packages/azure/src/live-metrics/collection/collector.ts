import type { Item, ItemObserver, Properties } from '@reqsight/telemetry';
import type { Configuration, ConfigurationError } from '../configuration/configuration.ts';
import type { LiveItem } from '../configuration/fields.ts';
import { matchesAny } from '../configuration/filters.ts';
import { DocumentSampler } from './document-sampler.ts';
import { CallCounts, DerivedMetric, type MetricPoint, ProcessUsage, rate } from './metrics.ts';

/** The members of a data point that only a post has. */
export interface Collected {
  readonly Metrics: MetricPoint[];
  readonly Documents: object[];
  readonly CollectionConfigurationErrors: readonly ConfigurationError[];
}

/** Gathers what the next post holds. It exists only while somebody watches. */
export class Collector implements ItemObserver {
  private readonly requests = new CallCounts('Request');
  private readonly dependencies = new CallCounts('Dependency Call');
  private exceptions = 0;
  private readonly usage = new ProcessUsage();
  private readonly documents = new DocumentSampler();
  private derived: DerivedMetric[] = [];
  private configuration: Configuration | undefined = undefined;

  /** Times are readings of `performance.now()`. */
  constructor(private intervalStart: number) {}

  /** Names the configuration in use. The service sends its own whenever that has another name. */
  get etag(): string {
    return this.configuration?.isUnreadable === false ? this.configuration.etag : '';
  }

  configure(configuration: Configuration): void {
    this.configuration = configuration;
    this.derived = configuration.metrics.map((rule) => new DerivedMetric(rule));
    this.documents.configure(configuration);
  }

  observe(item: Item, common: Properties): void {
    if (item.kind === 'request') this.requests.add(item);
    else if (item.kind === 'dependency') this.dependencies.add(item);
    else if (item.kind === 'exception') this.exceptions++;
    else if (item.kind !== 'trace' && item.kind !== 'event') return;
    for (const metric of this.derived) this.derive(metric, item, common);
    this.documents.add(item, common);
  }

  /** Ends the interval and starts the next. */
  take(now: number): Collected {
    const seconds = (now - this.intervalStart) / 1000;
    const metrics = [
      ...this.requests.take(seconds),
      ...this.dependencies.take(seconds),
      rate('Exceptions', this.exceptions, seconds),
      ...this.usage.take(seconds),
      ...this.derived.map((metric) => metric.take()),
    ];
    this.intervalStart = now;
    this.exceptions = 0;
    return {
      Metrics: metrics,
      Documents: this.documents.take(seconds),
      CollectionConfigurationErrors: this.configuration?.errors ?? [],
    };
  }

  private derive(metric: DerivedMetric, item: LiveItem, common: Properties): void {
    const { id, kind, groups, project } = metric.rule;
    if (kind !== item.kind || !matchesAny(groups, item, common)) return;
    const value = project(item, common);
    if (value === undefined) return;
    if (Number.isFinite(value)) metric.add(value);
    else if (!metric.hasReportedError) {
      metric.hasReportedError = true;
      const message = 'Items in which the projected field is not a number are left out.';
      this.configuration?.report('MetricFailureToCreate', { MetricId: id }, message);
    }
  }
}
