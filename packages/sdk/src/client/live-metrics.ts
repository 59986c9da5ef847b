import { type LiveStream, type LiveStreamSettings, loadLiveMetrics } from '@reqsight/azure';
import type { Pipeline } from '@reqsight/telemetry';

/** Starts and stops a client's Live Metrics stream, whose code is loaded only when it is on. */
export class LiveMetricsSwitch {
  private settings: LiveStreamSettings | undefined = undefined;
  private stream: LiveStream | undefined = undefined;

  constructor(private readonly pipeline: Pipeline) {}

  set(settings: LiveStreamSettings | undefined): void {
    if (settings === this.settings) return;
    this.settings = settings;
    this.stream?.stop();
    this.stream = undefined;
    if (settings) void this.start(settings);
  }

  private async start(settings: LiveStreamSettings): Promise<void> {
    try {
      const { LiveStream } = await loadLiveMetrics();
      if (settings === this.settings) this.stream ??= new LiveStream(this.pipeline, settings);
    } catch (error) {
      const consequence = 'It stays off. If the app is bundled, deploy all chunks of the bundle.';
      this.pipeline.diagnostics.threw('Loading Live Metrics', error, consequence);
    }
  }
}
