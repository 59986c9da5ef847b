import type { Item, ItemDefaults, ItemKind, Link, Properties } from '@reqsight/telemetry';
import { MAX_TEXT_LENGTH, TYPE_NAMES, writeBaseData } from './base-data.ts';
import { EXTRACTOR_MARKS, toPortalMetric } from './built-in-metrics.ts';
import { MAX_VALUE_LENGTH, writeMeasurements, writeProperties } from './custom-fields.ts';
import { fragment, type JsonFragment, LineWriter, memberKeys } from './line-writer.ts';
import { writeTags } from './tags.ts';
import { writeTime } from './time.ts';

const MIN_TEXT_LENGTH = 256;
/** This many links fit in one property value. */
const MAX_LINKS = 100;

const KEY = memberKeys('ai.operation.name', 'ai.operation.id', 'ai.operation.parentId');
const UNSAMPLED = fragment('Z","sampleRate":100');
const PROPERTIES = fragment(',"properties":{');
const END = fragment('}}}}\n');

function overlaps(own: object, defaults: object): boolean {
  for (const key in own) if (Object.hasOwn(defaults, key)) return true;
  return false;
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
  private readonly templates = new Map<
    ItemKind,
    { head: JsonFragment; body: JsonFragment; counted?: JsonFragment }
  >();
  private defaults: ItemDefaults = { context: {}, properties: {} };
  private defaultTags: JsonFragment | undefined;
  private defaultProperties: JsonFragment | undefined;

  constructor(instrumentationKey: string, sdkVersion: string) {
    for (const [kind, type] of Object.entries(TYPE_NAMES)) {
      this.templates.set(kind as ItemKind, {
        head: fragment(
          `{"ver":1,"name":"Microsoft.ApplicationInsights.${type}","iKey":"${instrumentationKey}"` +
            `,"tags":{"ai.internal.sdkVersion":"${sdkVersion}"`,
        ),
        body: fragment(`,"data":{"baseType":"${type}Data","baseData":{"ver":2`),
        counted: EXTRACTOR_MARKS[kind as ItemKind],
      });
    }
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
    const encodeAhead = (write: () => void): JsonFragment | undefined => {
      writer.restart();
      write();
      return writer.fits ? Buffer.from(writer.line) : undefined;
    };
    this.defaultTags = encodeAhead(() => writeTags(writer, defaults.context));
    this.defaultProperties = encodeAhead(() =>
      writeProperties(writer, defaults.properties, MAX_VALUE_LENGTH),
    );
    this.defaults = defaults;
  }

  /** Writes everything that comes before the first property. */
  private writeStart(item: Item, maxLength: number): void {
    const { writer, defaults } = this;
    const template = this.templates.get(item.kind);
    if (template === undefined) throw new TypeError(`${item.kind} is not a kind of item`);
    writer.restart();
    writer.raw(template.head);
    if (this.defaultTags && !overlaps(item.context, defaults.context)) {
      writer.raw(this.defaultTags);
      writeTags(writer, item.context);
    } else {
      writeTags(writer, { ...defaults.context, ...item.context });
    }
    writer.optional(KEY['ai.operation.name'], item.operationName, 1024);
    writer.optional(KEY['ai.operation.id'], item.traceId, 128);
    writer.optional(KEY['ai.operation.parentId'], item.parentId, 512);
    writeTime(writer, item.time);
    if (item.sampleRate === 100) writer.raw(UNSAMPLED);
    else writer.json(`Z","sampleRate":${Number(item.sampleRate) || 100}`);
    writer.raw(template.body);
    writeBaseData(writer, item, maxLength);
    writer.raw(PROPERTIES);
    if (template.counted && defaults.isCounted) writer.raw(template.counted);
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
