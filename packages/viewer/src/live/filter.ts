// Checks the user's filter, and writes it as the protocol's collection configuration.
import { randomUUID } from 'node:crypto';
import { isRecord, truncate } from '@reqsight/telemetry';
import { HttpError } from '../http-error.ts';
import { parseDuration } from '../queries/query.ts';
import { LIVE_KINDS, type LiveFilter, type LiveKind, PREDICATES } from './api.ts';
import { MATCHES_METRIC } from './figures.ts';

const MAX_TEXT_LENGTH = 256;
const FAILED = { FieldName: 'Success', Predicate: 'Equal', Comparand: 'false' };
/** Without this, a client sends one document of each type every two seconds. */
const QUOTA = { InitialQuota: 30, MaxQuota: 30, QuotaAccrualRatePerSec: 10 };

const TELEMETRY_TYPES: Record<LiveKind, string> = {
  request: 'Request',
  dependency: 'Dependency',
  exception: 'Exception',
  log: 'Trace',
  event: 'Event',
};

function refuse(name: string, value: unknown, expected: string): never {
  const given = value === undefined ? 'missing' : truncate(JSON.stringify(value), 60);
  throw new HttpError(400, `${name} is ${given}; pass ${expected}.`);
}

function choiceOf<Choice>(name: string, value: unknown, choices: readonly Choice[]): Choice {
  const choice = choices.find((candidate) => candidate === value);
  return choice ?? refuse(name, value, `one of ${choices.join(', ')}`);
}

function textOf(name: string, value: unknown): string {
  const text = typeof value === 'string' ? value.trim() : '';
  if (text && text.length <= MAX_TEXT_LENGTH) return text;
  return refuse(name, value, `text of 1 to ${MAX_TEXT_LENGTH} characters`);
}

/** Each client decides which fields and predicates it knows, and reports the others as errors. */
export function readFilter(given: unknown): LiveFilter {
  if (!isRecord(given)) refuse('The filter', given, 'an object such as {"kind":"request"}');
  const { kind, field, predicate, value, ...others } = given;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) refuse('A key', unknown, 'only kind, field, predicate and value');
  const filter = { kind: choiceOf('kind', kind, LIVE_KINDS) };
  if ((field ?? predicate ?? value) === undefined) return filter;
  return {
    ...filter,
    field: textOf('field', field),
    predicate: choiceOf('predicate', predicate, PREDICATES),
    value: textOf('value', value),
  };
}

/** Converts a duration such as `250ms` to the protocol's `d.h:m:s`. */
function timeSpanOf(text: string): string {
  const ms = parseDuration(text) ?? refuse('value', text, 'a duration such as 250ms or 1.5s');
  const minutes = Math.floor(ms / 60_000);
  const seconds = Number(((ms % 60_000) / 1000).toFixed(6));
  return `${Math.floor(minutes / 1440)}.${Math.floor(minutes / 60) % 24}:${minutes % 60}:${seconds}`;
}

function conditionsOf({ field, predicate, value = '' }: LiveFilter): object[] {
  if (field === undefined) return [];
  const Comparand = field === 'Duration' ? timeSpanOf(value) : value;
  return [{ FieldName: field, Predicate: predicate, Comparand }];
}

export const isCall = (kind: LiveKind): boolean => kind === 'request' || kind === 'dependency';

function groupOf(kind: LiveKind, conditions: object[]) {
  return { TelemetryType: TELEMETRY_TYPES[kind], Filters: { Filters: conditions } };
}

/** With no filter it asks for the portal's default: failed calls, and all of the other kinds. */
export function configurationFor(filter: LiveFilter | undefined) {
  const groups = filter
    ? [groupOf(filter.kind, conditionsOf(filter))]
    : LIVE_KINDS.map((kind) => groupOf(kind, isCall(kind) ? [FAILED] : []));
  const metrics = (filter ? groups : []).map(({ TelemetryType, Filters }) => ({
    Id: MATCHES_METRIC,
    TelemetryType,
    FilterGroups: [Filters],
    Projection: 'Count()',
    Aggregation: 'Sum',
    BackEndAggregation: 'Sum',
  }));
  return {
    // A counter would repeat after a restart, and a client would keep the old configuration.
    ETag: randomUUID() as string,
    Metrics: metrics,
    DocumentStreams: [
      { Id: filter ? 'filter' : 'all-types-default', DocumentFilterGroups: groups },
    ],
    QuotaInfo: QUOTA,
  };
}
