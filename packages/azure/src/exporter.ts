import { Channel, type DeliverySettings, type Probe } from '@reqsight/delivery';
import {
  createMetric,
  type Diagnostics,
  type Exporter,
  type Item,
  type ItemDefaults,
  type SentMetrics,
  VERSION,
} from '@reqsight/telemetry';
import { type AzureResource, azureDestination } from './destination.ts';
import { EnvelopeEncoder } from './envelope.ts';
import { Heartbeat } from './heartbeat.ts';
import { PerformanceCounters } from './performance-counters.ts';

const SDK_VERSION = `reqsight:${VERSION}`;

function encoderFor({ connection }: AzureResource): EnvelopeEncoder {
  return new EnvelopeEncoder(connection.instrumentationKey, SDK_VERSION);
}

export function azureProbe(resource: AzureResource, item: Item, defaults: ItemDefaults): Probe {
  const record = encoderFor(resource).encode(item, defaults);
  return { destination: azureDestination(resource), record };
}

/** A channel that adds the metrics which only Application Insights has. */
class AzureExporter extends Channel {
  private readonly counters = new PerformanceCounters();
  private readonly heartbeat = new Heartbeat(SDK_VERSION);

  constructor(
    resource: AzureResource,
    delivery: DeliverySettings,
    private readonly diagnostics: Diagnostics,
  ) {
    const encoder = encoderFor(resource);
    super(azureDestination(resource), delivery, diagnostics, (item, defaults) =>
      encoder.encode(item, defaults),
    );
  }

  override export(item: Item, defaults: ItemDefaults): void {
    if (item.kind === 'metric') this.counters.count(item);
    super.export(item, defaults);
  }

  endInterval(sent: SentMetrics, defaults: ItemDefaults): void {
    try {
      const rates = this.counters.takeRates();
      const readings = sent.process ? this.counters.takeMachineCpu() : [];
      if (sent.process && sent.standard) readings.push(...rates);
      for (const [name, value] of readings) super.export(createMetric(name, value), defaults);
      const properties = sent.heartbeat && this.heartbeat.takeIfDue();
      if (properties) super.export({ ...createMetric('HeartbeatState', 0), properties }, defaults);
    } catch (error) {
      this.diagnostics.threw("Reading the machine's state", error, 'That reading is missing.');
    }
  }
}

export function createAzureExporter(
  resource: AzureResource,
  delivery: DeliverySettings,
  diagnostics: Diagnostics,
): Exporter {
  return new AzureExporter(resource, delivery, diagnostics);
}
