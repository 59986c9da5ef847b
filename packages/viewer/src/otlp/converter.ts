// Turns an OTLP request into envelopes, which the viewer stores and saves like any others.
import { hash } from 'node:crypto';
import { NESTING, RESOURCE, RESOURCE_KEYS, SCOPE, SIGNALS, type Signal } from '@reqsight/otlp';
import { type ContextFields, type Properties, truncate } from '@reqsight/telemetry';
import type { Entry } from '../envelopes/entry.ts';
import { HttpError } from '../http-error.ts';
import { MAX_NAME_LENGTH } from '../limits.ts';
import { Batch, type ReadItem, type Source } from './batch.ts';
import { entryOf } from './envelopes.ts';
import { readLog } from './logs.ts';
import type { Message } from './message.ts';
import { readMetric } from './metrics.ts';
import { SeriesHistory } from './series-history.ts';
import { readSpan } from './spans.ts';
import { attributesOf } from './values.ts';

export interface Conversion {
  readonly entries: readonly Entry[];
  readonly rejected: number;
  /** Why records were rejected. */
  readonly problem: string | undefined;
}

const READERS = { traces: readSpan, logs: readLog, metrics: readMetric };
/** Every item gets a copy of these. A whole resource can be larger than the item. */
const COPIED_ATTRIBUTES = [
  'service.namespace',
  'deployment.environment.name',
  'deployment.environment',
  'telemetry.sdk.language',
];

function sourceOf(resource: Properties): Source {
  const text = (key: string): string | undefined =>
    resource[key] === undefined ? undefined : truncate(String(resource[key]), MAX_NAME_LENGTH);
  const present = (pairs: (string | undefined)[][]) =>
    Object.fromEntries(pairs.filter(([, value]) => value));
  const context: ContextFields = {
    roleName: 'unknown_service',
    ...present([['roleInstance', text('host.name')]]),
    ...present(Object.entries(RESOURCE_KEYS).map(([field, key]) => [field, text(key)])),
  };
  const properties: Properties = present(COPIED_ATTRIBUTES.map((key) => [key, text(key)]));
  const id = hash('sha256', JSON.stringify(Object.entries(resource).sort()), 'base64');
  return { defaults: { context, properties }, id, language: text('telemetry.sdk.language') };
}

function withScope(source: Source, scope: Message | undefined): Source {
  const name = truncate(scope?.text(SCOPE.name) ?? '', MAX_NAME_LENGTH);
  if (name === '') return source;
  const properties = { ...source.defaults.properties, 'otel.scope.name': name };
  return { ...source, id: source.id + name, defaults: { ...source.defaults, properties } };
}

/** JSON names its signal. At another signal's path, it would be taken as an empty request. */
function checkSignal(signal: Signal, request: Message): void {
  const holds = (one: Signal): boolean => {
    const [first] = request.children(NESTING[one].resources);
    return first !== undefined;
  };
  const other = !holds(signal) && SIGNALS.find(holds);
  if (other) throw new HttpError(400, `The body holds ${other}. Send it to /v1/${other}.`);
}

function readRequest(signal: Signal, request: Message): Batch {
  const { resources, scopes, records } = NESTING[signal];
  const batch = new Batch();
  for (const ofResource of request.children(resources)) {
    const attributes = attributesOf(ofResource.child(RESOURCE.itself), RESOURCE.attributes);
    let resource: Source | undefined;
    for (const ofScope of ofResource.children(scopes)) {
      let source: Source | undefined;
      for (const record of ofScope.children(records)) {
        resource ??= sourceOf(attributes);
        source ??= withScope(resource, ofScope.child(SCOPE.itself));
        READERS[signal](record, source, batch);
      }
    }
  }
  return batch;
}

export class OtlpConverter {
  private readonly history = new SeriesHistory();

  /** Throws an `HttpError` for a malformed request, which then changes no series. */
  convert(signal: Signal, request: Message): Conversion {
    checkSignal(signal, request);
    const batch = readRequest(signal, request);
    const entries: Entry[] = [];
    for (const read of batch.items.splice(0)) {
      const shown = this.toShow(read);
      try {
        if (shown) entries.push(entryOf(shown));
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        batch.reject('A record cannot be cut to 64 KB. Shorten its names.');
      }
    }
    const { rejected, reasons } = batch;
    return { entries, rejected, problem: [...reasons].join(' ') || undefined };
  }

  private toShow(read: ReadItem): ReadItem | undefined {
    const { item, series, source } = read;
    if (item.kind !== 'metric') return read;
    const shown = series ? this.history.next(item, series, source) : item;
    return shown && shown.count !== 0 && Number.isFinite(shown.value)
      ? { item: shown, source }
      : undefined;
  }
}
