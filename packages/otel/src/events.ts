// https://opentelemetry.io/docs/specs/semconv/exceptions/exceptions-spans/
import { commonFields, createException, type Item, type Properties } from '@reqsight/telemetry';

function exceptionFrom(attributes: Properties): Item {
  const {
    'exception.type': name = 'Error',
    'exception.message': message = '',
    'exception.stacktrace': stack,
    ...properties
  } = attributes;
  const item = createException({ name: String(name), message: String(message), stack });
  // A stack in another language's format has no frames that we can read, so it stays as text.
  const isUnread = stack && item.exceptions[0]?.frames.length === 0;
  item.properties = isUnread ? { ...properties, 'exception.stacktrace': stack } : properties;
  return item;
}

export function spanEventItem(name: string, attributes: Properties, time: number): Item {
  if (name === 'exception') return Object.assign(exceptionFrom(attributes), { time });
  return { kind: 'event', ...commonFields(time), properties: attributes, name, isSpanEvent: true };
}
