// Evidence travels to the viewer as properties of the items. Any sender can set those, so nothing
// that is read here is trusted.
import { isRecord, type Properties } from '@reqsight/telemetry';
import type { Call, CallEvidence, CallSite, Interval, OperationEvidence } from './types.ts';

type Fields = Readonly<Record<string, unknown>>;

/** The property that holds an item's evidence, as JSON. */
export const EVIDENCE_PROPERTY = 'reqsight.evidence';

const text = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined;
const amount = (value: unknown): number | undefined =>
  typeof value === 'number' && value >= 0 && value < Infinity ? value : undefined;

function parse(properties: Fields | undefined): Fields {
  try {
    const json = text(properties?.[EVIDENCE_PROPERTY]);
    return json ? Object(JSON.parse(json)) : {};
  } catch {
    return {};
  }
}

function toSite(value: unknown): CallSite | undefined {
  const { fileName, line }: Fields = Object(value);
  const isValid = typeof fileName === 'string' && Number(text(line) ?? amount(line)) > 0;
  return isValid ? { fileName, line: Number(line) } : undefined;
}

function toIntervals<Member>(
  list: unknown,
  read: (interval: Interval, fields: Fields) => Member,
): Member[] | undefined {
  if (!Array.isArray(list)) return undefined;
  return list.filter(isRecord).map((fields) => {
    return read({ time: amount(fields.time) ?? 0, duration: amount(fields.duration) ?? 0 }, fields);
  });
}

function toRunningCall(interval: Interval, fields: Fields): Call {
  return {
    ...interval,
    id: text(fields.id) ?? '',
    name: text(fields.name) ?? '',
    type: text(fields.type),
    target: text(fields.target),
    data: text(fields.data),
    site: toSite(fields.site),
    success: true,
    isRunning: true,
  };
}

export function writeEvidence(
  properties: Properties,
  evidence: CallEvidence | OperationEvidence,
): void {
  const json = JSON.stringify(evidence);
  if (json !== '{}') properties[EVIDENCE_PROPERTY] = json;
}

/** Reads a dependency's properties or a span's attributes, OpenTelemetry's `code.*` included. */
export function readCallEvidence(properties: Fields | undefined): CallEvidence {
  const fields = parse(properties);
  const fileName = properties?.['code.file.path'] ?? properties?.['code.filepath'];
  const line = properties?.['code.line.number'] ?? properties?.['code.lineno'];
  return {
    site: toSite(fields.site ?? { fileName, line }),
    fingerprint: text(fields.fingerprint),
    filterFingerprint: text(fields.filterFingerprint),
    isBatch: typeof fields.isBatch === 'boolean' ? fields.isBatch : undefined,
    isCursor: fields.isCursor === true || undefined,
    poolWaitMs: amount(fields.poolWaitMs),
  };
}

/** Reads a request's properties. The times in the result are milliseconds since 1970. */
export function readOperationEvidence(properties: Fields | undefined): OperationEvidence {
  const fields = parse(properties);
  return {
    loopBlocks: toIntervals(fields.loopBlocks, (interval) => interval),
    poolWaits: toIntervals(fields.poolWaits, (wait, { site }) => ({ ...wait, site: toSite(site) })),
    runningCalls: toIntervals(fields.runningCalls, toRunningCall),
    streamedFrom: amount(fields.streamedFrom),
  };
}
