import { Channel, type DeliverySettings, type Probe } from '@reqsight/delivery';
import {
  type Diagnostics,
  type Exporter,
  type Item,
  type ItemDefaults,
  VERSION,
} from '@reqsight/telemetry';
import { type AzureResource, azureDestination } from './destination.ts';
import { EnvelopeEncoder } from './envelope.ts';

function encoderFor({ connection }: AzureResource): EnvelopeEncoder {
  return new EnvelopeEncoder(connection.instrumentationKey, `reqsight:${VERSION}`);
}

export function azureProbe(resource: AzureResource, item: Item, defaults: ItemDefaults): Probe {
  const record = encoderFor(resource).encode(item, defaults);
  return { destination: azureDestination(resource), record };
}

export function createAzureExporter(
  resource: AzureResource,
  delivery: DeliverySettings,
  diagnostics: Diagnostics,
): Exporter {
  const encoder = encoderFor(resource);
  return new Channel(azureDestination(resource), delivery, diagnostics, (item, defaults) =>
    encoder.encode(item, defaults),
  );
}
