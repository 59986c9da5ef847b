// https://opentelemetry.io/docs/specs/semconv/exceptions/
import { createException, type ExceptionItem, type Properties } from '@reqsight/telemetry';
import type { Source } from './batch.ts';
import { take } from './values.ts';

const JAVASCRIPT = /^(?:nodejs|webjs)$/;
const CAUSED_BY = /\ncaused by:? /i;
const MAX_CAUSES = 10;

function causeOf(stack: string): object {
  const [headline = ''] = stack.split('\n    at ', 1);
  const [name, ...message] = headline.split(': ');
  return { name, message: message.join(': '), stack };
}

/**
 * Only V8's stack traces become frames. Parts of those of Rust, Java and others look the same, so
 * the sender's language decides, and any other stack trace stays as text.
 */
export function readException(
  attributes: Properties,
  { language = 'nodejs' }: Source,
): { item: ExceptionItem; stack: string | undefined } {
  const name = take(attributes, 'exception.type');
  const message = take(attributes, 'exception.message') ?? '';
  const stack = take(attributes, 'exception.stacktrace');
  const [own, ...causes] =
    stack && JAVASCRIPT.test(language) ? stack.split(CAUSED_BY, MAX_CAUSES) : [];
  const item = createException({ name, message, stack: own });
  item.properties = attributes;
  if (!item.exceptions[0]?.frames.length) return { item, stack };
  for (const [outerIndex, text] of causes.entries()) {
    const [cause] = createException(causeOf(text)).exceptions;
    if (cause) item.exceptions.push({ ...cause, outerIndex });
  }
  return { item, stack: undefined };
}
