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
import { otlpDestination } from './destination.ts';
import { Encoder, type EncodingSettings } from './encoder.ts';
import type { OtlpEndpoint } from './endpoint.ts';
import { SIGNAL_OF, type Signal } from './signals.ts';

export interface OtlpRoute extends OtlpEndpoint {
  readonly delivery: DeliverySettings;
  /** There is one route for each signal that is turned on. */
}

export interface OtlpSettings extends EncodingSettings {
  /** One for each signal that is on. */
  readonly routes: readonly OtlpRoute[];
}

/** Each signal has a channel of its own, because each may go to a different server. */
function createChannel(route: OtlpRoute, encoder: Encoder, diagnostics: Diagnostics): Channel {
  let lastDefaults: ItemDefaults | undefined;
  let lastResource: Buffer | undefined;
  const encode = (item: Item, defaults: ItemDefaults): Uint8Array | string => {
    if (defaults !== lastDefaults) {
      const resource = encoder.useDefaults(defaults);
      // Setting a preamble ends the open batch, so it is set only when the resource has changed.
      if (!lastResource?.equals(resource)) channel.setPreamble(resource);
      lastResource = resource;
      lastDefaults = defaults;
    }
    return encoder.encode(item);
  };
  const channel = new Channel(otlpDestination(route), route.delivery, diagnostics, encode);
  return channel;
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
  const bySignal: Partial<Record<Signal, { encoder: Encoder; channel: Channel }>> = {};
  for (const route of settings.routes) {
    const encoder = new Encoder(route, settings);
    bySignal[route.signal] = { encoder, channel: createChannel(route, encoder, diagnostics) };
  }
  const { metrics } = bySignal;
  const channels = Object.values(bySignal).map(({ channel }) => channel);
  const unrouted = emptyStats();
  return {
    name: 'otlp',
    export(item, defaults) {
      const channel = bySignal[SIGNAL_OF[item.kind]]?.channel;
      if (channel) channel.export(item, defaults);
      else {
        unrouted.accepted++;
        countDropped(unrouted, 'signal-off');
      }
    },
    endInterval() {
      if (!metrics) return;
      try {
        for (const record of metrics.encoder.idleRecords())
          metrics.channel.addRecord(record, false);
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
