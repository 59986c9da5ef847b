// Turns an envelope into a store entry: the fields that lists need, and the original text.
import { shapeOf } from '@reqsight/findings';
import { SEVERITIES, truncate } from '@reqsight/telemetry';
import type { ChainedError, Flag, ItemSummary, Kind } from '../api.ts';
import { MAX_NAME_LENGTH } from '../limits.ts';
import { errorsOf, problemOf } from './errors.ts';
import { flagsOf } from './flags.ts';
import { type MetricPoint, metricPointOf } from './metric-point.ts';
import type { ParseResult } from './parser.ts';
import { BASE_TYPES } from './schema.ts';
import { type SearchText, searchTextOf } from './search-text.ts';
import { durationOf, type Fields, numberOf, partsOf, spanIdOf, textOf, timeOf } from './values.ts';

export interface Entry extends SearchText {
  readonly item: ItemSummary;
  /** The envelope on one line. It is valid JSON unless `isBroken` is set. */
  readonly text: string;
  readonly isBroken: boolean;
  /** The name by which it is grouped. For a dependency, that has no ids: `GET /users/:id`. */
  readonly shape: string;
  /** The key by which failures are grouped. */
  readonly problem: string | undefined;
  readonly metric: MetricPoint | undefined;
}

const APP_ID_SUFFIX = / \| (?:cid-v1:|roleName=).*/;
/** A path segment that is a number, a long hex string or a GUID. */
const ID_SEGMENT = /(?<=\/)(?:\d+|[\da-f-]{16,})(?=\/|$)/gi;

function severityOf(kind: Kind, level: unknown): string | undefined {
  if (kind !== 'log' && kind !== 'exception') return undefined;
  const name = textOf(level)?.toLowerCase();
  const stated = SEVERITIES.find((severity, index) => name === severity || name === String(index));
  return stated ?? (kind === 'log' ? 'information' : 'error');
}

function roleOf(tags: Fields): string {
  const isBrowser = tags['ai.device.type'] === 'Browser';
  const fallback = isBrowser ? 'browser' : textOf(tags['ai.cloud.roleInstance']);
  return truncate(textOf(tags['ai.cloud.role']) ?? fallback ?? 'unknown', MAX_NAME_LENGTH);
}

function weightOf(sampleRate: unknown): number {
  const rate = numberOf(sampleRate) ?? 100;
  return rate >= 1e-9 && rate < 100 ? 100 / rate : 1;
}

function headlineOf({ typeName, message }: ChainedError): string {
  return message.startsWith(typeName) ? message : `${typeName}: ${message}`;
}

/** A query that has a name of its own, such as `SELECT users`, is grouped by that. */
function callShapeOf({ name, type }: ItemSummary, fields: Fields): string {
  const data = textOf(fields.data);
  const givesName = data !== undefined && (data === fields.name || /^https?:\/\//.test(data));
  return truncate(shapeOf({ name, type, data: givesName ? data : undefined }), MAX_NAME_LENGTH);
}

function failureOf(
  { kind, name: ownName, resultCode, target }: ItemSummary,
  shape: string,
): string {
  // The titles of failures have always written an id as `#`.
  const name = shape === ownName ? ownName : shape.replaceAll('/:id', '/#');
  const where = kind === 'dependency' && target ? ` on ${target}` : '';
  return `${name.replace(ID_SEGMENT, '#')}${where} failed${resultCode ? ` with ${resultCode}` : ''}`;
}

function entryOf(envelope: Fields, text: string, flags: Flag[], isBroken: boolean): Entry {
  const { baseType, data, tags } = partsOf(envelope);
  const kind = BASE_TYPES.get(baseType)?.kind ?? 'unknown';
  const errors = kind === 'exception' ? errorsOf(data) : [];
  const [thrown] = errors;
  const metric = kind === 'metric' ? metricPointOf(data) : undefined;
  const severity = severityOf(kind, data.severityLevel);
  const isCall = kind === 'request' || kind === 'dependency' || kind === 'availability';
  const isSpan = isCall || kind === 'pageView';
  const name = thrown ? headlineOf(thrown) : textOf(metric?.name ?? data.name ?? data.message);
  const item: ItemSummary = {
    id: 0,
    kind,
    time: timeOf(envelope.time) ?? Date.now(),
    role: roleOf(tags),
    name: truncate(name ?? textOf(data.url) ?? (isBroken ? text : '(no name)'), MAX_NAME_LENGTH),
    traceId: textOf(tags['ai.operation.id']),
    spanId: isSpan ? spanIdOf(data.id) : undefined,
    parentId: spanIdOf(tags['ai.operation.parentId']),
    duration: isSpan ? (durationOf(data.duration) ?? 0) : undefined,
    resultCode: textOf(data.responseCode ?? data.resultCode),
    failed: isCall
      ? textOf(data.success)?.toLowerCase() === 'false'
      : kind === 'exception' || severity === 'error' || severity === 'critical',
    severity,
    type: textOf(data.type),
    target: textOf(data.target)?.replace(APP_ID_SUFFIX, ''),
    weight: weightOf(envelope.sampleRate),
    flags,
  };
  const shape = kind === 'dependency' ? callShapeOf(item, data) : item.name;
  const callProblem = isCall && item.failed ? failureOf(item, shape) : undefined;
  const problem = thrown ? (textOf(data.problemId) ?? problemOf(thrown)) : callProblem;
  return {
    item,
    text,
    isBroken,
    ...searchTextOf(item, data, tags, errors),
    shape,
    problem: problem && truncate(problem, MAX_NAME_LENGTH),
    metric,
  };
}

/** `now` is the time of arrival. It is omitted for an envelope that was loaded from a file. */
export function toEntry(parsed: ParseResult, now?: number): Entry {
  if ('fault' in parsed) {
    const flag: Flag = { outcome: 'rejected', reason: `The item ${parsed.fault}` };
    return entryOf({}, parsed.text, [flag], true);
  }
  // A JSON string cannot hold a raw line end, so removing them changes only the layout.
  const text = parsed.text.replace(/[\r\n]\s*/g, '');
  return entryOf(parsed.envelope, text, flagsOf(parsed.envelope, text, now), false);
}
