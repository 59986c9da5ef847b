import { type Properties, toText, truncate } from '@reqsight/telemetry';
import { type LiveItem, stackTraceOf } from '../configuration/fields.ts';

const MAX_PROPERTIES = 10;
const MAX_TEXT_LENGTH = 32_768;

function cut(value: unknown, maxLength = 1024): string | undefined {
  return value === undefined ? undefined : truncate(toText(value), maxLength);
}

/** ISO 8601, as in `PT0.0123S`. */
function formatDuration(ms: number): string {
  const seconds = ms > 0 && ms < Number.MAX_SAFE_INTEGER ? ms / 1000 : 0;
  return `PT${seconds.toFixed(7).replace(/\.?0{1,7}$/, '')}S`;
}

function fieldsOfKind(item: LiveItem): object {
  switch (item.kind) {
    case 'request':
      return {
        DocumentType: 'Request',
        Name: cut(item.name),
        Url: cut(item.url, 2048),
        ResponseCode: cut(item.resultCode),
        Duration: formatDuration(item.duration),
        Success: Boolean(item.success),
      };
    case 'dependency':
      return {
        DocumentType: 'RemoteDependency',
        Name: cut(item.name),
        CommandName: cut(item.data, 2048),
        ResultCode: cut(item.resultCode),
        Duration: formatDuration(item.duration),
        Success: Boolean(item.success),
        Target: cut(item.target),
        DependencyTypeName: cut(item.type),
      };
    case 'exception':
      return {
        DocumentType: 'Exception',
        ExceptionType: cut(item.exceptions[0]?.typeName),
        ExceptionMessage: cut(item.exceptions[0]?.message, MAX_TEXT_LENGTH),
        Exception: cut(stackTraceOf(item), MAX_TEXT_LENGTH),
      };
    case 'trace':
      return {
        DocumentType: 'Trace',
        Message: cut(item.message, MAX_TEXT_LENGTH),
        SeverityLevel: cut(item.severity)?.replace(/^./, (first) => first.toUpperCase()),
      };
    case 'event':
      return { DocumentType: 'Event', Name: cut(item.name, 512) };
  }
}

export function createDocument(item: LiveItem, common: Properties, streamIds: string[]): object {
  const properties = { ...common, ...item.properties };
  return {
    ...fieldsOfKind(item),
    DocumentStreamIds: streamIds,
    OperationId: cut(item.traceId),
    OperationName: cut(item.operationName),
    Properties: Object.keys(properties)
      .sort()
      .slice(0, MAX_PROPERTIES)
      .map((key) => ({ key: cut(key, 150), value: cut(properties[key] ?? '', 2048) })),
  };
}
