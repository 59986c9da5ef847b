import type { Item, ItemDefaults, ItemKind, Link, Properties } from '@reqsight/telemetry';
import { MAX_TEXT_LENGTH, TYPE_NAMES, writeBaseData } from './base-data.ts';
import { EXTRACTOR_MARKS, toPortalMetric } from './built-in-metrics.ts';
import { MAX_VALUE_LENGTH, writeMeasurements, writeProperties } from './custom-fields.ts';
import { LineStart, overlaps } from './line-start.ts';
import { fragment, type JsonFragment, LineWriter } from './line-writer.ts';
import { writeTime } from './time.ts';

const MIN_TEXT_LENGTH = 256;
/** This many links fit in one property value. */
const MAX_LINKS = 100;

const PROPERTIES = fragment(',"properties":{');
const END = fragment('}}}}\n');

/** What stands between an item's time and its `baseData`, and what opens its properties. */
function templateFor(
  kind: ItemKind,
): Record<'body' | 'unsampledBody' | 'countedProperties', JsonFragment> {
  const type = TYPE_NAMES[kind];
  const body =
    `,"name":"Microsoft.ApplicationInsights.${type}"` +
    `,"data":{"baseType":"${type}Data","baseData":{"ver":2`;
  return {
    body: fragment(body),
    unsampledBody: fragment(`Z","sampleRate":100${body}`),
    countedProperties: Buffer.concat([PROPERTIES, EXTRACTOR_MARKS[kind] ?? fragment('')]),
  };
}

function linkProperties(links: readonly Link[]): Properties {
  const list = links
    .slice(0, MAX_LINKS)
    .map((link) => ({ operation_Id: link.traceId, id: link.spanId }));
  return { '_MS.links': JSON.stringify(list) };
}

function toPortalItem(item: Item, defaults: ItemDefaults): Item {
  if (item.kind === 'metric') return toPortalMetric(item, defaults);
  if (item.kind !== 'event' || !item.isSpanEvent) return item;
  return { ...item, kind: 'trace', message: item.name, severity: 'information' };
}

function firstHalf<Value>(record: Record<string, Value>): Record<string, Value> {
  const entries = Object.entries(record);
  return Object.fromEntries(entries.slice(0, entries.length >> 1));
}

/** Writes items as envelope lines. The parts that are the same for every item are encoded once. */
export class EnvelopeEncoder {
  private readonly writer = new LineWriter();
  private readonly start: LineStart;
  private readonly templates = new Map(
    (Object.keys(TYPE_NAMES) as ItemKind[]).map((kind) => [kind, templateFor(kind)]),
  );
  private defaults: ItemDefaults = { context: {}, properties: {} };
  private defaultProperties: JsonFragment | undefined;

  constructor(instrumentationKey: string, sdkVersion: string) {
    this.start = new LineStart(this.writer, instrumentationKey, sdkVersion);
  }

  /**
   * Returns one line, with its line end, within the service's size limit. The next call overwrites
   * it.
   */
  encode(given: Item, defaults: ItemDefaults): Uint8Array {
    const { writer } = this;
    const item = toPortalItem(given, defaults);
    if (defaults !== this.defaults) this.cacheDefaults(defaults);
    this.writeStart(item, MAX_TEXT_LENGTH);
    if (this.defaultProperties && !overlaps(item.properties, defaults.properties)) {
      writer.raw(this.defaultProperties);
      writeProperties(writer, item.properties, MAX_VALUE_LENGTH);
    } else {
      writeProperties(writer, { ...defaults.properties, ...item.properties }, MAX_VALUE_LENGTH);
    }
    this.writeEnd(item);
    if (!writer.fits) this.shrink(item);
    return writer.line;
  }

  private cacheDefaults(defaults: ItemDefaults): void {
    const { writer } = this;
    this.start.forget();
    writer.restart();
    writeProperties(writer, defaults.properties, MAX_VALUE_LENGTH);
    this.defaultProperties = writer.fits ? Buffer.from(writer.line) : undefined;
    this.defaults = defaults;
  }

  /** Writes everything that comes before the first property. */
  private writeStart(item: Item, maxLength: number): void {
    const { writer, defaults } = this;
    const template = this.templates.get(item.kind);
    if (template === undefined) throw new TypeError(`${item.kind} is not a kind of item`);
    this.start.write(item, defaults.context);
    writeTime(writer, item.time);
    if (item.sampleRate === 100) writer.raw(template.unsampledBody);
    else {
      writer.json(`Z","sampleRate":${Number(item.sampleRate) || 100}`);
      writer.raw(template.body);
    }
    writeBaseData(writer, item, maxLength);
    writer.raw(defaults.isCounted ? template.countedProperties : PROPERTIES);
  }

  /** Writes everything that comes after the last custom property. */
  private writeEnd(item: Item): void {
    const { writer } = this;
    if ((item.kind === 'request' || item.kind === 'dependency') && item.links?.length) {
      writeProperties(writer, linkProperties(item.links), MAX_VALUE_LENGTH);
    }
    if (item.kind !== 'metric') writeMeasurements(writer, item.measurements);
    writer.close(END);
  }

  /**
   * Makes an oversized item fit by truncating its longest texts, and then by dropping properties.
   */
  private shrink(item: Item): void {
    let properties: Properties = { ...this.defaults.properties, ...item.properties };
    let { measurements } = item;
    const count = (): number => Object.keys(properties).length + Object.keys(measurements).length;
    const countBefore = count();
    for (let maxLength = MAX_TEXT_LENGTH / 2; !this.writer.fits; maxLength /= 2) {
      if (maxLength < MIN_TEXT_LENGTH) {
        if (count() === 0) throw new RangeError('the item cannot be cut to 64 KB');
        properties = firstHalf(properties);
        measurements = firstHalf(measurements);
      }
      const length = Math.max(maxLength, MIN_TEXT_LENGTH);
      const left = countBefore - count();
      const marked = left === 0 ? properties : { ...properties, fieldsLeftOut: left };
      this.writeStart(item, length);
      writeProperties(this.writer, marked, Math.min(length, MAX_VALUE_LENGTH));
      this.writeEnd({ ...item, measurements });
    }
  }
}
