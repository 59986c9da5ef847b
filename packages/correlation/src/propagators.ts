import { B3_MULTI_HEADERS, type B3Parent, formatB3Multi, formatB3Single, parseB3 } from './b3.ts';
import { versionedKey } from './globals.ts';
import { type HeaderBag, type NodeHeaders, pickTraceHeaders } from './header-bag.ts';
import { contextFromHeaders, type TraceContext } from './trace-context.ts';
import { formatTraceparent, parseTraceparent } from './traceparent.ts';

export const PROPAGATOR_NAMES = ['tracecontext', 'baggage', 'b3', 'b3multi'] as const;

export type PropagatorName = (typeof PROPAGATOR_NAMES)[number];

/** Both B3 propagators read both encodings. They differ only in what they send. */
const HEADERS_READ: Readonly<Record<PropagatorName, readonly string[]>> = {
  tracecontext: ['traceparent', 'tracestate'],
  baggage: ['baggage'],
  b3: ['b3', ...B3_MULTI_HEADERS],
  b3multi: ['b3', ...B3_MULTI_HEADERS],
};

const ALWAYS_W3C = versionedKey('always-w3c');

/** Marks W3C headers that did not come from a caller's carrier, so no propagator applies to them. */
export function alwaysW3c(headers: object): HeaderBag {
  return { ...headers, [ALWAYS_W3C]: true };
}

/** An environment counts too, because `traceEnv()` always writes `TRACEPARENT`. */
export function isAlwaysW3c(bag: HeaderBag): boolean {
  return ALWAYS_W3C in bag || 'TRACEPARENT' in bag;
}

/** Reads and writes the headers of OpenTelemetry's propagators with these names, and no others. */
export class Propagators {
  /** The lowercase names of the headers that are read. */
  readonly fields: ReadonlySet<string>;
  /** Those of `fields` that belong to one span, which is all but `baggage`. */
  readonly idFields: readonly string[];

  constructor(readonly names: readonly PropagatorName[]) {
    this.fields = new Set(names.flatMap((name) => HEADERS_READ[name]));
    this.idFields = [...this.fields].filter((name) => name !== 'baggage');
  }

  /** The span that the headers name. As in OpenTelemetry, the last propagator to find one wins. */
  parentIn(headers: NodeHeaders): B3Parent | undefined {
    let parent: B3Parent | undefined;
    for (const name of this.names) {
      if (name === 'tracecontext') {
        parent = parseTraceparent(headers.traceparent?.toString()) ?? parent;
      } else if (name !== 'baggage') parent = parseB3(headers) ?? parent;
    }
    return parent;
  }

  /** Does what `contextFromHeaders` does. */
  extract(headers: NodeHeaders): TraceContext {
    const { fields } = this;
    const parent = this.parentIn(headers);
    const keepsState =
      parent && fields.has('tracestate') && headers.traceparent?.includes(parent.traceId);
    const context = contextFromHeaders(
      {
        traceparent: parent && formatTraceparent(parent),
        tracestate: keepsState ? headers.tracestate : undefined,
        baggage: fields.has('baggage') ? headers.baggage : undefined,
      },
      'w3c',
    );
    if (parent?.b3Sampling) context.b3Sampling = parent.b3Sampling;
    return context;
  }

  /** Does what `continueTrace` does. */
  continueTrace(bag: HeaderBag): TraceContext {
    return this.extract(pickTraceHeaders(bag, this.fields));
  }

  /** Does what `traceHeaders` does. */
  inject(context: B3Parent & Partial<TraceContext>): Record<string, string> {
    const headers: Record<string, string> = {};
    for (const name of this.names) {
      if (name === 'tracecontext') {
        headers.traceparent = formatTraceparent(context);
        if (context.traceState) headers.tracestate = context.traceState;
      } else if (name === 'b3') headers.b3 = formatB3Single(context);
      else if (name === 'b3multi') Object.assign(headers, formatB3Multi(context));
      else if (context.baggage) headers.baggage = context.baggage;
    }
    return headers;
  }
}
