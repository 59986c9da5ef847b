import {
  type ContextFields,
  type Item,
  type ItemDefaults,
  type MetricItem,
  type Properties,
  wallTime,
} from '@reqsight/telemetry';
import { defaultAttributes } from './attributes.ts';
import { formatOf } from './destination.ts';
import type { OtlpEndpoint } from './endpoint.ts';
import { writeLog } from './logs.ts';
import { type Point, pointsOf } from './metrics/point.ts';
import { CumulativeTotals, type Temporality } from './metrics/totals.ts';
import { writeMetric } from './metrics/write-metric.ts';
import { changesResource, resourceOf, writeResource, writeScope } from './resource.ts';
import { writeSpan } from './spans.ts';
import type { Writer } from './wire/format.ts';
import { NESTING, type Nesting } from './wire/schema.ts';

/** This is the year 2500, well before a time in nanoseconds overflows 64 bits. */
const MAX_TIME_MS = 16_725_225_600_000;

interface Points {
  readonly kind: 'points';
  readonly context: ContextFields;
  readonly points: readonly Point[];
}

type Encodable = Exclude<Item, MetricItem> | Points;

export interface EncodingSettings {
  readonly resourceAttributes: Properties;
  readonly temporality: Temporality;
}

/** Turns the items of one signal into records. */
export class Encoder {
  private readonly writer: Writer;
  private readonly nesting: Nesting;

  private readonly totals = new CumulativeTotals();
  private context: ContextFields = {};
  private resourceAttributes: Properties = {};
  private attributes: Properties = {};

  constructor(
    endpoint: OtlpEndpoint,
    private readonly settings: EncodingSettings,
  ) {
    this.writer = formatOf(endpoint).createWriter();
    this.nesting = NESTING[endpoint.signal];
  }

  /** Sets what is added to items from now on. Returns the resource that their records share. */
  useDefaults(defaults: ItemDefaults): Buffer {
    const resource = resourceOf(defaults, this.settings.resourceAttributes);
    this.context = resource.context;
    this.resourceAttributes = resource.attributes;
    this.attributes = defaultAttributes(defaults);
    this.writer.reset();
    writeResource(this.writer, this.context, this.resourceAttributes);
    return Buffer.from(this.writer.finish());
  }

  /** The record is valid until the next call. */
  encode(item: Item): Uint8Array | string {
    if (!(item.time >= 0 && item.time < MAX_TIME_MS)) {
      throw new RangeError('the time is not between the years 1970 and 2500');
    }
    if (item.kind !== 'metric') return this.record(item);
    const points = pointsOf(item);
    const isDelta = this.settings.temporality === 'delta';
    return this.metricRecord(isDelta ? points : points.map((point) => this.totals.add(point)));
  }

  /**
   * Yields a record for each series that was idle in this interval. Each is valid until the next.
   */
  *idleRecords(): Iterable<Uint8Array | string> {
    for (const point of this.totals.repeatIdle(wallTime())) yield this.metricRecord([point]);
  }

  private metricRecord(points: readonly Point[]): Uint8Array | string {
    return this.record({ kind: 'points', context: (points[0] as Point).context, points });
  }

  private record(item: Encodable): Uint8Array | string {
    const { writer, nesting } = this;
    writer.reset();
    if (changesResource(item.context, this.context)) {
      writer.open(nesting.resources);
      writeResource(writer, { ...this.context, ...item.context }, this.resourceAttributes);
      writer.open(nesting.scopes);
      writeScope(writer);
      this.writeRecord(item);
      writer.close();
      writer.close();
    } else this.writeRecord(item);
    return writer.finish();
  }

  private writeRecord(item: Encodable): void {
    const { writer, attributes } = this;
    writer.open(this.nesting.records);
    switch (item.kind) {
      case 'trace':
      case 'event':
      case 'exception':
        writeLog(writer, item, attributes);
        break;
      case 'points':
        writeMetric(writer, item.points, this.settings.temporality, attributes);
        break;
      default:
        writeSpan(writer, item, attributes);
    }
    writer.close();
  }
}
