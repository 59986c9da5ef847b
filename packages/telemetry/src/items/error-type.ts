// https://opentelemetry.io/docs/specs/semconv/http/http-spans/#status
import type { DependencyItem, RequestItem } from './items.ts';

type CallItem = RequestItem | DependencyItem;

export function isHttp(item: CallItem): boolean {
  if (item.method !== undefined) return true;
  return item.kind === 'request' ? item.url !== undefined : /^http\b/i.test(item.type ?? '');
}

/**
 * Returns OpenTelemetry's `error.type`, or `undefined` if it sees no error. Unlike Application
 * Insights, it sees none in a server's 4xx or in a call that its caller canceled.
 */
export function errorTypeOf(item: CallItem): string | undefined {
  if (item.success) return undefined;
  const { resultCode } = item;
  const status = Number(resultCode);
  const isCallersDoing =
    item.kind === 'request' ? item.judgedByStatus && status >= 400 && status < 500 : item.canceled;
  if (isCallersDoing) return undefined;
  const explainsNothing = !resultCode || resultCode === '0' || (status < 400 && isHttp(item));
  return item.errorType || (explainsNothing ? '_OTHER' : resultCode);
}
