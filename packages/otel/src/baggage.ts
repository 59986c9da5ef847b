// reqsight keeps baggage as the header that it passes on, and OpenTelemetry as entries.
import { type Baggage, type Context, propagation } from '@opentelemetry/api';
import { formatBaggage, parseBaggage } from '@reqsight/correlation';

/** Baggage is immutable, so baggage that was parsed from a header is sent as that same header. */
const headers = new WeakMap<Baggage, string>();

export function withBaggageHeader(context: Context, header: string | undefined): Context {
  if (header === baggageHeaderOf(context)) return context;
  if (header === undefined) return propagation.deleteBaggage(context);
  const entries = [...parseBaggage(header)].map(([key, value]) => [key, { value }]);
  const baggage = propagation.createBaggage(Object.fromEntries(entries));
  headers.set(baggage, header);
  return propagation.setBaggage(context, baggage);
}

export function baggageHeaderOf(context: Context): string | undefined {
  const baggage = propagation.getBaggage(context);
  if (baggage === undefined) return undefined;
  let header = headers.get(baggage);
  if (header === undefined) {
    header = formatBaggage(
      new Map(baggage.getAllEntries().map(([key, { value }]) => [key, value])),
    );
    headers.set(baggage, header);
  }
  return header || undefined;
}
