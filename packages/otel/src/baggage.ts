// reqsight keeps baggage as the header that it passes on, and OpenTelemetry as entries.
import {
  type Baggage,
  baggageEntryMetadataFromString,
  type Context,
  propagation,
} from '@opentelemetry/api';
import { formatBaggageMembers, parseBaggageMembers } from '@reqsight/correlation';

/** Baggage is immutable, so baggage that was parsed from a header is sent as that same header. */
const headers = new WeakMap<Baggage, string>();

export function withBaggageHeader(context: Context, header: string | undefined): Context {
  if (header === baggageHeaderOf(context)) return context;
  if (header === undefined) return propagation.deleteBaggage(context);
  const entries = parseBaggageMembers(header).map(({ key, value, properties }) => [
    key,
    properties ? { value, metadata: baggageEntryMetadataFromString(properties) } : { value },
  ]);
  const baggage = propagation.createBaggage(Object.fromEntries(entries));
  headers.set(baggage, header);
  return propagation.setBaggage(context, baggage);
}

export function baggageHeaderOf(context: Context): string | undefined {
  const baggage = propagation.getBaggage(context);
  if (baggage === undefined) return undefined;
  let header = headers.get(baggage);
  if (header === undefined) {
    header = formatBaggageMembers(
      baggage
        .getAllEntries()
        .map(([key, { value, metadata }]) => ({ key, value, properties: metadata?.toString() })),
    );
    headers.set(baggage, header);
  }
  return header || undefined;
}
