// Turns a document of either protocol version into a sample of bounded size.
import { truncate } from '@reqsight/telemetry';
import { durationOf, type Fields, listOfFields, numberOf, textOf } from '../envelopes/values.ts';
import { MAX_NAME_LENGTH } from '../limits.ts';
import type { LiveKind, Sample } from './api.ts';

const MAX_PAIRS = 20;
const MAX_VALUE_LENGTH = 2048;
const ISO_DURATION = /^P(?:(\d{1,9})D)?T?(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:([\d.e+-]{1,30})S)?$/;
const PROTOCOL_FIELDS = ['DocumentType', 'DocumentStreamIds', 'Properties', 'Version', '__type'];

const KINDS = new Map<unknown, LiveKind>([
  ['Request', 'request'],
  ['RemoteDependency', 'dependency'],
  ['Exception', 'exception'],
  ['Trace', 'log'],
  ['Event', 'event'],
]);

export function shortTextOf(value: unknown, maxLength = MAX_NAME_LENGTH): string | undefined {
  const text = textOf(value);
  return text && truncate(text, maxLength);
}

function boundedPairs(pairs: readonly (readonly unknown[])[]): Record<string, string> {
  return Object.fromEntries(
    pairs
      .slice(0, MAX_PAIRS)
      .map(([key, value]) => [shortTextOf(key) ?? '', shortTextOf(value, MAX_VALUE_LENGTH) ?? '']),
  );
}

function nameOf({ Name, Message, Url, ExceptionType, ExceptionMessage }: Fields): string {
  const headline = [ExceptionType, ExceptionMessage].flatMap((part) => textOf(part) ?? []);
  return shortTextOf(headline.join(': ') || Name || Message || Url) ?? '(no name)';
}

export const kindOf = (document: Fields): LiveKind | undefined => KINDS.get(document.DocumentType);

export const isFailedCall = ({ Success }: Fields): boolean =>
  textOf(Success)?.toLowerCase() === 'false';

export function sampleOf(document: Fields): Omit<Sample, 'id' | 'time' | 'role'> {
  const kind = kindOf(document) as LiveKind;
  const severity = shortTextOf(document.SeverityLevel)?.toLowerCase();
  const isError = kind === 'exception' || severity === 'error' || severity === 'critical';
  const fields = Object.entries(document).filter(
    ([name, value]) => value != null && value !== '' && !PROTOCOL_FIELDS.includes(name),
  );
  return {
    kind,
    name: nameOf(document),
    traceId: shortTextOf(document.OperationId),
    // Version 5 writes `PT0.25S`, and version 1 writes `00:00:00.250`.
    duration: numberOf(
      durationOf(document.Duration, ISO_DURATION) ?? durationOf(document.Duration),
    ),
    resultCode: shortTextOf(document.ResponseCode ?? document.ResultCode),
    failed: isError || isFailedCall(document),
    severity,
    fields: boundedPairs(fields),
    properties: boundedPairs(listOfFields(document.Properties).map((p) => [p.key, p.value])),
  };
}
