// Builds items from the arguments of the track methods, filling in what was left out.
import { newSpanId } from '@reqsight/correlation';
import { levelNamed, severityOf } from '../logs/levels.ts';
import { contextObjectsOf } from '../pipeline/hooks.ts';
import { wallTime } from '../runtime/clock.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { UNNAMED } from '../values/text.ts';
import { toOptionalText, toText } from '../values/values.ts';
import { CONTEXT_TAGS } from './context-fields.ts';
import {
  commonFields,
  createDependency,
  createMetric,
  createRequest,
  createTrace,
} from './create.ts';
import { createException } from './exceptions.ts';
import { assignContext, assignMeasurements, assignProperties } from './fields.ts';
import type { SeverityInput, Telemetry, TelemetryByKind } from './inputs.ts';
import { type Item, type ItemKind, SEVERITIES, type Severity } from './items.ts';
import { isSuccessCode } from './success.ts';

function required(value: unknown, field: string): string {
  if (value == null || value === '') throw new TypeError(`${field} is missing`);
  return toText(value);
}

function finite(value: unknown): number | undefined {
  return Number.isFinite(value) ? (value as number) : undefined;
}

function toSeverity(input: SeverityInput | undefined, fallback: Severity): Severity {
  if (typeof input === 'number') return SEVERITIES[input] ?? fallback;
  const level = typeof input === 'string' ? levelNamed(input) : undefined;
  return level === undefined ? fallback : severityOf(level);
}

export function hostOf(data: string | undefined): string | undefined {
  return data !== undefined && URL.canParse(data) ? new URL(data).host || undefined : undefined;
}

function timed(
  input: TelemetryByKind['pageView'],
  defaultName?: string,
): { id: string; name: string; duration: number } {
  return {
    id: toOptionalText(input.id) || newSpanId(),
    name: required(toOptionalText(input.name) || defaultName, 'name'),
    duration: Math.max(0, finite(input.duration) ?? 0),
  };
}

type Builders = { [Kind in ItemKind]: (input: TelemetryByKind[Kind], now: number) => Item };

const BUILDERS: Builders = {
  event: (input, now) => ({
    kind: 'event',
    ...commonFields(now),
    name: required(input.name, 'name'),
  }),
  trace: (input, now) =>
    createTrace(
      required(input.message, 'message'),
      toSeverity(input.severity, 'information'),
      {},
      now,
    ),
  exception: (input) => createException(input.exception, toSeverity(input.severity, 'error')),
  metric(input, now) {
    if (!Number.isFinite(input.value)) throw new TypeError('value is not a finite number');
    return {
      ...createMetric(required(input.name, 'name'), input.value, now),
      namespace: toOptionalText(input.namespace),
      count: finite(input.count),
      min: finite(input.min),
      max: finite(input.max),
      stdDev: finite(input.stdDev),
    };
  },
  request(input, now) {
    const { id, name, duration } = timed(input);
    const item = createRequest(id, name, now);
    item.duration = duration;
    item.url = toOptionalText(input.url);
    item.source = toOptionalText(input.source);
    item.resultCode = toOptionalText(input.resultCode) || '0';
    item.success = Boolean(input.success ?? isSuccessCode(item));
    return item;
  },
  dependency(input, now) {
    const { id, name, duration } = timed(input);
    const item = createDependency(id, name, now);
    item.duration = duration;
    item.type = toOptionalText(input.dependencyTypeName);
    item.data = toOptionalText(input.data);
    item.target = toOptionalText(input.target) || hostOf(item.data);
    item.resultCode = toOptionalText(input.resultCode) || '0';
    item.success = Boolean(input.success ?? isSuccessCode(item));
    return item;
  },
  availability: (input, now) => ({
    kind: 'availability',
    ...commonFields(now),
    ...timed(input),
    success: Boolean(input.success),
    runLocation: toOptionalText(input.runLocation),
    message: toOptionalText(input.message),
  }),
  pageView: (input, now) => ({
    kind: 'pageView',
    ...commonFields(now),
    ...timed(input, toOptionalText(input.url)?.split(/[?#]/)[0] || UNNAMED),
    url: toOptionalText(input.url),
    referrerUri: toOptionalText(input.referrerUri),
  }),
};

export const ITEM_KINDS = Object.keys(BUILDERS) as readonly ItemKind[];

const FIELDS_BY_TAG = new Map(Object.entries(CONTEXT_TAGS).map(([field, tag]) => [tag, field]));

function applyTagOverrides(item: Item, tags: object, diagnostics: Diagnostics): void {
  for (const [tag, value] of Object.entries(tags)) {
    if (tag === 'ai.operation.id') item.traceId = toOptionalText(value) || undefined;
    else if (tag === 'ai.operation.parentId') item.parentId = toOptionalText(value) || undefined;
    else if (tag === 'ai.operation.name') item.operationName = toOptionalText(value) || undefined;
    else assignContext(item.context, { [FIELDS_BY_TAG.get(tag) ?? tag]: value }, diagnostics);
  }
}

/** Throws a `TypeError` that names the field, if one that the kind needs is missing. */
export function itemFromInput<Kind extends ItemKind>(
  kind: Kind,
  input: TelemetryByKind[Kind],
  diagnostics: Diagnostics,
): Item {
  if (!Object.hasOwn(BUILDERS, kind)) {
    throw new TypeError(`kind is not one of ${ITEM_KINDS.join(', ')}`);
  }
  if (typeof input !== 'object' || input === null) throw new TypeError('it is not an object');
  const item = BUILDERS[kind](input, wallTime());
  const { time, properties, measurements, context, tagOverrides, contextObjects }: Telemetry =
    input;
  const statedTime = time == null ? undefined : finite(new Date(time).getTime());
  if (time != null && statedTime === undefined) {
    diagnostics.warn('time', "An item's time is not a date, so the default applies. Pass a Date.");
  }
  if ('duration' in input && input.duration != null && finite(input.duration) === undefined) {
    diagnostics.warn(
      'duration',
      "An item's duration is not a number, so it is 0. Pass milliseconds.",
    );
  }
  item.time = statedTime ?? item.time - ('duration' in item ? item.duration : 0);
  assignProperties(item.properties, properties);
  assignMeasurements(item.measurements, measurements, diagnostics);
  assignContext(item.context, context, diagnostics);
  if (tagOverrides) applyTagOverrides(item, tagOverrides, diagnostics);
  if (contextObjects) contextObjectsOf.set(item, contextObjects);
  return item;
}
