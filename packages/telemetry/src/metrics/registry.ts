import type { MetricItem } from '../items/items.ts';
import type { Exporter, ItemDefaults } from '../pipeline/exporter.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { startInterval, type Timer } from '../runtime/timers.ts';
import type { SecretMask } from '../secrets/mask.ts';
import { CustomMetrics } from './custom.ts';
import type { Metric, MetricRules } from './metric.ts';
import type { ReadOptions } from './observers.ts';
import type { MetricsOptions } from './options.ts';
import { ProcessMetrics } from './process.ts';
import { StandardMetrics } from './standard.ts';

const INTERVAL_MS = 60_000;
const MAX_SERIES = 1000;

export interface MetricsSettings {
  readonly enabled: boolean;
  readonly exporters: readonly Exporter[];
  readonly defaults: ItemDefaults;
  /** Whether the outputs are of the kind that gets the built-in metrics by default. */
  readonly usesNetwork: boolean;
  readonly mask: SecretMask | undefined;
  readonly metrics: MetricsOptions;
}

export interface MetricSink {
  send(item: MetricItem): void;
  drop(reason: string): void;
}

/** All the metrics of one client: which are kept, and when their aggregates are sent. */
export class MetricRegistry {
  /** The standard metrics, or `undefined` while they are turned off. */
  standard: StandardMetrics | undefined = undefined;
  private process: ProcessMetrics | undefined = undefined;
  private customMetrics: CustomMetrics | undefined = undefined;
  private settings!: MetricsSettings;
  private readonly rules: MetricRules;
  private timer: Timer | undefined = undefined;
  private timerMs: number | undefined = undefined;

  constructor(
    diagnostics: Diagnostics,
    private readonly sink: MetricSink,
  ) {
    this.rules = { diagnostics, maxSeries: MAX_SERIES, mask: undefined, isScraped: false };
  }

  get custom(): CustomMetrics {
    if (this.customMetrics === undefined) {
      const input = {
        isRecording: () => this.isRecording,
        admit: () => this.admit(),
        drop: this.sink.drop,
      };
      this.customMetrics = new CustomMetrics(this.rules, input);
      this.apply(this.settings);
    }
    return this.customMetrics;
  }

  apply(settings: MetricsSettings): void {
    const { rules } = this;
    const { metrics: options } = settings;
    this.settings = settings;
    rules.maxSeries = options.maxSeries ?? MAX_SERIES;
    rules.mask = settings.mask;
    const isKept = (option: boolean | undefined): boolean =>
      this.isOpen && (option ?? (settings.usesNetwork || rules.isScraped));
    // The standard metrics survive `enabled: false`, so that earlier counts are not lost.
    if (isKept(options.standard)) this.standard ??= new StandardMetrics(rules);
    else this.standard = undefined;
    if (settings.enabled && isKept(options.process)) this.process ??= new ProcessMetrics(rules);
    else {
      this.process?.stop();
      this.process = undefined;
    }
    const hasMetrics =
      this.isOpen && (this.standard ?? this.process ?? this.customMetrics ?? options.heartbeat);
    this.setTimer(hasMetrics ? (options.intervalMs ?? INTERVAL_MS) : undefined);
  }

  /** Whether these built-in metrics go to the outputs, as opposed to a scrape alone or nowhere. */
  sends(group: 'standard' | 'process'): boolean {
    return this.settings.metrics[group] ?? this.settings.usesNetwork;
  }

  /** From now on keeps running totals, and the built-in metrics unless they are turned off. */
  expectScrapes(): void {
    this.rules.isScraped = true;
    this.apply(this.settings);
  }

  /** Runs the gauges' callbacks. Returns a promise only if one of them has to be waited for. */
  readGauges(options: ReadOptions = {}): Promise<void> | undefined {
    return this.isRecording ? this.customMetrics?.observers.read(options) : undefined;
  }

  /** Every metric as it stands, the built-in ones first. */
  scrape(): Metric[] {
    this.readProcess((monitor) => monitor.read());
    const groups = [this.standard, this.process, this.customMetrics];
    return groups.flatMap((group) => group?.metrics ?? []);
  }

  sendCustom(): void {
    this.endInterval(this.customMetrics?.metrics, true);
  }

  sendStandard(): void {
    this.endInterval(this.standard?.metrics, this.sends('standard'));
  }

  private get isOpen(): boolean {
    return this.settings.exporters.length > 0;
  }

  private get isRecording(): boolean {
    return this.settings.enabled && this.isOpen;
  }

  private admit(): boolean {
    if (!this.settings.enabled) return false;
    if (!this.isOpen) this.sink.drop('closed');
    return this.isOpen;
  }

  private setTimer(intervalMs: number | undefined): void {
    if (intervalMs === this.timerMs) return;
    this.timer?.close();
    this.timerMs = intervalMs;
    if (intervalMs === undefined) return;
    this.timer = startInterval(() => {
      const reading = this.readGauges({ waitMs: intervalMs / 2 });
      if (reading) void reading.then(() => this.onInterval());
      else this.onInterval();
    }, intervalMs);
  }

  /** Process metrics are sent only here, so a short script sends only what it tracked. */
  private onInterval(): void {
    this.sendCustom();
    this.sendStandard();
    this.readProcess((monitor) => monitor.readInterval());
    this.endInterval(this.process?.metrics, this.sends('process'));
    const { enabled, exporters, defaults, metrics } = this.settings;
    const sent = {
      standard: this.sends('standard'),
      process: this.sends('process'),
      heartbeat: metrics.heartbeat ?? this.sends('process'),
    };
    if (enabled) for (const exporter of exporters) exporter.endInterval?.(sent, defaults);
  }

  private readProcess(read: (monitor: ProcessMetrics) => void): void {
    try {
      if (this.process) read(this.process);
    } catch (error) {
      // Reading memory use opens a file, which fails if the process is out of file descriptors.
      this.rules.diagnostics.threw('Reading CPU and memory', error, 'That reading is missing.');
    }
  }

  private endInterval(metrics: readonly Metric[] | undefined, isSent: boolean): void {
    const items = metrics?.flatMap((metric) => metric.endInterval()) ?? [];
    if (isSent) for (const item of items) this.sink.send(item);
  }
}
