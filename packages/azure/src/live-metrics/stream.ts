import { performance } from 'node:perf_hooks';
import { type DeliverySettings, SendFailure } from '@reqsight/delivery';
import { type Pipeline, startTimer, type Timer, toText } from '@reqsight/telemetry';
import type { AzureResource } from '../destination.ts';
import { Collector } from './collection/collector.ts';
import { Configuration } from './configuration/configuration.ts';
import { keepNextTickFast } from './next-tick.ts';
import { findLiveEndpoint } from './service/endpoint.ts';
import { type Answer, LiveService } from './service/live-service.ts';
import { Schedule } from './service/schedule.ts';

/** The app may still be configuring its client, and a short script has ended by then. */
const START_DELAY_MS = 500;
/** One lost call is not worth a warning. */
const FAILURES_BEFORE_WARNING = 3;

export interface LiveStreamSettings {
  readonly resource: AzureResource | undefined;
  readonly delivery: DeliverySettings;
}

/** Pings the service until somebody watches, and then posts what passes through the pipeline. */
export class LiveStream {
  private readonly schedule = new Schedule(performance.now());
  private service: LiveService | undefined = undefined;
  private collector: Collector | undefined = undefined;
  private failures = 0;
  private timer: Timer;

  constructor(
    private readonly pipeline: Pipeline,
    settings: LiveStreamSettings,
  ) {
    keepNextTickFast();
    this.timer = startTimer(() => void this.start(settings), START_DELAY_MS);
  }

  stop(): void {
    this.timer.close();
    this.service?.disconnect();
    this.service = undefined;
    this.setCollector(undefined);
  }

  private async start({ resource, delivery }: LiveStreamSettings): Promise<void> {
    const { diagnostics } = this.pipeline;
    const endpoint = findLiveEndpoint(resource);
    if (typeof endpoint === 'string') return diagnostics.warn('live-metrics', endpoint);
    this.service = new LiveService(endpoint, delivery, diagnostics);
    await this.call(this.service);
  }

  private async call(service: LiveService): Promise<void> {
    const { collector, schedule } = this;
    const { context } = this.pipeline.settings.defaults;
    const startedAt = performance.now();
    try {
      const answer = await (collector
        ? service.post(context, collector.take(startedAt), collector.etag)
        : service.ping(context));
      if (this.service) this.onAnswer(answer);
    } catch (error) {
      if (this.service) this.onFailure(error);
    }
    if (this.service === undefined) return;
    // A new subscriber's first post covers a whole interval, however long the ping took.
    const elapsedMs = this.collector === collector ? performance.now() - startedAt : 0;
    const delayMs = Math.max(0, schedule.intervalMs - elapsedMs);
    this.timer = startTimer(() => void this.call(service), delayMs);
  }

  private onAnswer({ isSubscribed, hintMs, etag, body }: Answer): void {
    const now = performance.now();
    this.failures = 0;
    this.schedule.succeeded(now, isSubscribed, hintMs);
    this.setCollector(isSubscribed ? (this.collector ?? new Collector(now)) : undefined);
    if (this.collector && body.length > 0 && etag !== this.collector.etag)
      this.collector.configure(new Configuration(etag, body));
  }

  private onFailure(error: unknown): void {
    this.schedule.failed(performance.now());
    if (this.schedule.next === 'ping') this.setCollector(undefined);
    const { kind, message } =
      error instanceof SendFailure ? error : { kind: 'unexpected', message: toText(error) };
    if (++this.failures < FAILURES_BEFORE_WARNING && kind !== 'refused') return;
    this.pipeline.diagnostics.warn(
      `live-metrics:${kind}`,
      `Live Metrics is failing, and will keep trying. Other telemetry is not affected. ${message}`,
    );
  }

  private setCollector(collector: Collector | undefined): void {
    this.collector = collector;
    this.pipeline.observer = collector;
  }
}
