// What the service asks for: derived metrics, and streams of sample documents.
import { isRecord } from '@reqsight/telemetry';
import { findField, KINDS, type LiveKind, type Read } from './fields.ts';
import { compileFilter, type Filter } from './filters.ts';
import { InvalidEntry, listOf, memberOf, parseNumber, quoted, textOf } from './input.ts';

// Filters run on each item, so these limits bound what the service can make a request cost.
const MAX_BYTES = 256 * 1024;
const MAX_ENTRIES = { Metrics: 50, DocumentStreams: 10 };
const MAX_GROUPS = 20;
const MAX_FILTERS = 100;
const MAX_QUOTA = 1000;
const MAX_QUOTA_PER_SECOND = 200;

const AGGREGATIONS = ['Sum', 'Avg', 'Min', 'Max'] as const;
const WHOLE_FAILED = 'CollectionConfigurationFailureToCreateUnexpected';

export interface MetricRule {
  readonly id: string;
  readonly kind: LiveKind;
  readonly groups: readonly Filter[][];
  /** Gives `NaN` for a value that is not a number. */
  readonly project: Read<number>;
  readonly aggregation: (typeof AGGREGATIONS)[number];
}

/** What one document stream takes of one kind of item. */
export interface DocumentRule {
  readonly streamId: string;
  readonly kind: LiveKind;
  readonly groups: Filter[][];
}

export interface QuotaRule {
  readonly initial: number;
  readonly max: number;
  readonly perSecond: number;
}

export interface ConfigurationError {
  readonly CollectionConfigurationErrorType: string;
  readonly Message: string;
  readonly FullException: string;
  readonly Data: readonly { key: string; value: string }[];
}

/** The ids that tell the service which entry an error is about. */
type Subject = { MetricId?: string; DocumentStreamInfoId?: string };

function kindOf(entry: unknown): LiveKind {
  const type = memberOf(entry, 'TelemetryType');
  const kind = KINDS.get(type);
  if (kind) return kind;
  const known = [...KINDS.keys()].join(', ');
  throw new InvalidEntry(`The type ${quoted(type)} is not supported. Use one of ${known}.`);
}

function projectionOf(entry: unknown, kind: LiveKind): Read<number> {
  const name = textOf(entry, 'Projection');
  if (name === 'Count()') return () => 1;
  const field = findField(kind, name);
  if (field.type === 'boolean') throw new InvalidEntry(`${name} is not a number.`);
  if (field.type !== 'text') return field.read;
  return (item, common) => {
    const text = field.read(item, common);
    return text === undefined ? undefined : parseNumber(text);
  };
}

function aggregationOf(entry: unknown): MetricRule['aggregation'] {
  const name = memberOf(entry, 'Aggregation');
  const aggregation = AGGREGATIONS.find((known) => known === name);
  if (aggregation) return aggregation;
  throw new InvalidEntry(`${quoted(name)} is not one of ${AGGREGATIONS.join(', ')}.`);
}

function groupsOf(entry: unknown, key: string): unknown[] {
  const groups = listOf(entry, key);
  if (groups.length <= MAX_GROUPS) return groups;
  throw new InvalidEntry(`There are more than ${MAX_GROUPS} filter groups.`);
}

function quotaOf(info: unknown): QuotaRule | undefined {
  if (info == null) return undefined;
  const amount = (key: string, limit: number): number => {
    const value = memberOf(info, key);
    if (typeof value === 'number' && value >= 0) return Math.min(value, limit);
    throw new InvalidEntry(`QuotaInfo.${key} is not a number of 0 or more.`);
  };
  const max = amount('MaxQuota', MAX_QUOTA);
  const initial = memberOf(info, 'InitialQuota') == null ? max / 10 : amount('InitialQuota', max);
  return { initial, max, perSecond: amount('QuotaAccrualRatePerSec', MAX_QUOTA_PER_SECOND) };
}

/** An entry that cannot be used is left out and listed in `errors`, and the rest apply. */
export class Configuration {
  readonly metrics: MetricRule[] = [];
  readonly documents: DocumentRule[] = [];
  readonly errors: ConfigurationError[] = [];
  quota: QuotaRule | undefined = undefined;
  /** The body may have been cut off on its way, so the service should send it again. */
  isUnreadable = false;
  private filtersLeft = MAX_FILTERS;

  constructor(
    readonly etag: string,
    body: Buffer,
  ) {
    const parsed = this.attempt(WHOLE_FAILED, {}, () => this.parse(body));
    this.addEach(parsed, 'Metrics', 'Metric', (entry, id) => this.addMetric(entry, id));
    this.addEach(parsed, 'DocumentStreams', 'DocumentStream', (entry, id) =>
      this.addStream(entry, id),
    );
    this.quota = this.attempt(WHOLE_FAILED, {}, () => quotaOf(parsed?.QuotaInfo));
  }

  report(type: string, subject: Subject, message: string): void {
    this.errors.push({
      CollectionConfigurationErrorType: type,
      Message: message,
      FullException: '',
      Data: Object.entries({ ETag: this.etag, ...subject }).map(([key, value]) => ({ key, value })),
    });
  }

  private attempt<Value>(type: string, subject: Subject, read: () => Value): Value | undefined {
    try {
      return read();
    } catch (error) {
      this.report(type, subject, (error as Error).message);
      return undefined;
    }
  }

  private parse(body: Buffer): Record<string, unknown> {
    if (body.length > MAX_BYTES)
      throw new InvalidEntry(`The configuration is larger than ${MAX_BYTES} bytes.`);
    try {
      // Unlike toString(), the decoder removes a byte-order mark.
      const parsed: unknown = JSON.parse(new TextDecoder().decode(body));
      if (isRecord(parsed)) return parsed;
    } catch {
      this.isUnreadable = true;
    }
    throw new InvalidEntry('The configuration is not a JSON object.');
  }

  private addEach(
    parsed: unknown,
    key: keyof typeof MAX_ENTRIES,
    errorPrefix: 'Metric' | 'DocumentStream',
    add: (entry: unknown, id: string) => void,
  ): void {
    const entries = this.attempt(WHOLE_FAILED, {}, () => listOf(parsed, key)) ?? [];
    const max = MAX_ENTRIES[key];
    if (entries.length > max) this.report(WHOLE_FAILED, {}, `Only the first ${max} ${key} apply.`);
    const ids = new Set<string>();
    for (const entry of entries.slice(0, max)) {
      const id = this.attempt(`${errorPrefix}FailureToCreate`, {}, () => textOf(entry, 'Id'));
      if (id === undefined) continue;
      const subject = errorPrefix === 'Metric' ? { MetricId: id } : { DocumentStreamInfoId: id };
      if (ids.has(id)) this.report(`${errorPrefix}DuplicateIds`, subject, 'The Id is used twice.');
      else this.attempt(`${errorPrefix}FailureToCreate`, subject, () => add(entry, id));
      ids.add(id);
    }
  }

  private addMetric(entry: unknown, id: string): void {
    const subject = { MetricId: id };
    const kind = this.attempt('MetricTelemetryTypeUnsupported', subject, () => kindOf(entry));
    if (kind === undefined) return;
    const rule = {
      id,
      kind,
      project: projectionOf(entry, kind),
      aggregation: aggregationOf(entry),
    };
    const groups = this.attempt('MetricFailureToCreateFilterUnexpected', subject, () =>
      groupsOf(entry, 'FilterGroups').map((group) => this.compileGroup(kind, group)),
    );
    // A metric with no groups takes every item, as an empty group does.
    if (groups) this.metrics.push({ ...rule, groups: groups.length > 0 ? groups : [[]] });
  }

  private addStream(entry: unknown, streamId: string): void {
    const subject = { DocumentStreamInfoId: streamId };
    const rules = new Map<LiveKind, DocumentRule>();
    for (const group of groupsOf(entry, 'DocumentFilterGroups')) {
      // The whole group is left out, because without one filter it would send more than was asked.
      this.attempt('DocumentStreamFailureToCreateFilterUnexpected', subject, () => {
        const kind = kindOf(group);
        const rule = rules.get(kind) ?? { streamId, kind, groups: [] };
        rule.groups.push(this.compileGroup(kind, memberOf(group, 'Filters')));
        rules.set(kind, rule);
      });
    }
    this.documents.push(...rules.values());
  }

  private compileGroup(kind: LiveKind, group: unknown): Filter[] {
    if (group != null && !isRecord(group)) throw new InvalidEntry('A group is not an object.');
    const entries = listOf(group, 'Filters');
    if (entries.length > this.filtersLeft)
      throw new InvalidEntry(`The configuration has more than ${MAX_FILTERS} filters.`);
    const filters = entries.map((entry) => compileFilter(kind, entry));
    this.filtersLeft -= filters.length;
    return filters;
  }
}
