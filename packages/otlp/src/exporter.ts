import { Channel, type DeliverySettings, type Probe } from '@reqsight/delivery';
import {
  countDropped,
  type Diagnostics,
  type Exporter,
  emptyStats,
  type Item,
  type ItemDefaults,
  sumFlushResults,
  sumStats,
} from '@reqsight/telemetry';
import { type OtlpEndpoint, otlpDestination } from './destination.ts';
import { Encoder, type EncodingSettings } from './encoder.ts';
import { SIGNAL_OF, type Signal } from './signals.ts';

export interface OtlpRoute extends OtlpEndpoint {
  readonly delivery: DeliverySettings;
}

export interface OtlpSettings extends EncodingSettings {
  /** One for each signal that is on. */
  readonly routes: readonly OtlpRoute[];
}

/** One signal's way out. Each has a queue of its own, since each may go to another server. */
class SignalExporter {
  readonly channel: Channel;
  private readonly encoder: Encoder;
  private defaults: ItemDefaults | undefined;
  private resource: Buffer | undefined;

  constructor(route: OtlpRoute, settings: OtlpSettings, diagnostics: Diagnostics) {
    this.channel = new Channel(
      otlpDestination(route),
      route.delivery,
      diagnostics,
      (item, defaults) => this.encode(item, defaults),
    );
    this.encoder = new Encoder(route, settings);
  }

  endInterval(): void {
    for (const record of this.encoder.repeats()) this.channel.addRecord(record, false);
  }

  private encode(item: Item, defaults: ItemDefaults): Uint8Array | string {
    if (defaults !== this.defaults) {
      const resource = this.encoder.useDefaults(defaults);
      // A new preamble ends the open batch.
      if (!this.resource?.equals(resource)) this.channel.setPreamble(resource);
      this.resource = resource;
      this.defaults = defaults;
    }
    return this.encoder.encode(item);
  }
}

export function otlpProbe(
  route: OtlpRoute,
  settings: OtlpSettings,
  item: Item,
  defaults: ItemDefaults,
): Probe {
  const encoder = new Encoder(route, settings);
  const preamble = encoder.useDefaults(defaults);
  return { destination: otlpDestination(route), preamble, record: encoder.encode(item) };
}

export function createOtlpExporter(settings: OtlpSettings, diagnostics: Diagnostics): Exporter {
  const exporters: Partial<Record<Signal, SignalExporter>> = {};
  for (const route of settings.routes)
    exporters[route.signal] = new SignalExporter(route, settings, diagnostics);
  const channels = Object.values(exporters).map((exporter) => exporter.channel);
  const unrouted = emptyStats();
  return {
    name: 'otlp',
    export(item, defaults) {
      const exporter = exporters[SIGNAL_OF[item.kind]];
      if (exporter) exporter.channel.add(item, defaults);
      else {
        unrouted.accepted++;
        countDropped(unrouted, 'signal-off');
      }
    },
    endInterval() {
      try {
        exporters.metrics?.endInterval();
      } catch (error) {
        const consequence = 'If a hook changes metric items, check the types it sets.';
        diagnostics.threw('Repeating quiet metrics', error, consequence);
      }
    },
    flush: (timeoutMs) =>
      Promise.all(channels.map((channel) => channel.flush(timeoutMs))).then(sumFlushResults),
    close: (timeoutMs) =>
      Promise.all(channels.map((channel) => channel.close(timeoutMs))).then(sumFlushResults),
    stats: () => sumStats([unrouted, ...channels.map((channel) => channel.stats())]),
    save(moment) {
      for (const channel of channels) channel.save(moment);
    },
  };
}
