// The service names an item's type and fields as the .NET SDK does.
import {
  type DependencyItem,
  type EventItem,
  type ExceptionItem,
  type Properties,
  type RequestItem,
  type TraceItem,
  toText,
} from '@reqsight/telemetry';
import { InvalidEntry, quoted } from './input.ts';

export type LiveItem = RequestItem | DependencyItem | ExceptionItem | TraceItem | EventItem;
export type LiveKind = LiveItem['kind'];

/** `common` holds the client's common properties. `undefined` means that the item lacks the key. */
export type Read<Value, Item = LiveItem> = (item: Item, common: Properties) => Value | undefined;

export type Field<Item = LiveItem> =
  | { readonly type: 'text'; readonly read: Read<string, Item> }
  | { readonly type: 'number' | 'duration'; readonly read: Read<number, Item> }
  | { readonly type: 'boolean'; readonly read: Read<boolean, Item> };

export const KINDS: ReadonlyMap<unknown, LiveKind> = new Map([
  ['Request', 'request'],
  ['Dependency', 'dependency'],
  ['Exception', 'exception'],
  ['Trace', 'trace'],
  ['Event', 'event'],
]);

const DIMENSION = 'CustomDimensions.';
const MEASUREMENT = 'CustomMetrics.';

export function stackTraceOf({ exceptions }: ExceptionItem): string {
  return exceptions
    .map(({ typeName, message, frames }) => {
      const calls = frames.map(({ method, fileName, line, column }) => {
        const place = [fileName, line, column].filter((part) => part !== undefined).join(':');
        return `\n    at ${method} (${place})`;
      });
      return `${typeName}: ${message}${calls.join('')}`;
    })
    .join('\nCaused by ');
}

function text<Item>(read: (item: Item) => string | undefined): Field<Item> {
  return { type: 'text', read: (item) => toText(read(item) ?? '') };
}

const OF_CALLS: Record<string, Field<RequestItem | DependencyItem>> = {
  Name: text((item) => item.name),
  Success: { type: 'boolean', read: (item) => item.success },
  Duration: { type: 'duration', read: (item) => item.duration },
};

const FIELDS: { [Item in LiveItem as Item['kind']]: Record<string, Field<Item>> } = {
  request: {
    ...OF_CALLS,
    ResponseCode: text((item) => item.resultCode),
    Url: text((item) => item.url),
  },
  dependency: {
    ...OF_CALLS,
    ResultCode: text((item) => item.resultCode),
    Target: text((item) => item.target),
    Type: text((item) => item.type),
    Data: text((item) => item.data),
  },
  exception: {
    'Exception.Message': text((item) => item.exceptions.map(({ message }) => message).join('\n')),
    'Exception.StackTrace': text(stackTraceOf),
  },
  trace: { Message: text((item) => item.message) },
  event: { Name: text((item) => item.name) },
};

/** The fields of one kind. They must be given only items of that kind. */
export function fieldsOf(kind: LiveKind): Readonly<Record<string, Field>> {
  return FIELDS[kind] as Record<string, Field>;
}

export function own<Value>(record: Record<string, Value>, key: string): Value | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}

export function findField(kind: LiveKind, name: string): Field {
  if (name.startsWith(DIMENSION)) {
    const key = name.slice(DIMENSION.length);
    const read: Read<string> = (item, common) => {
      const value = own(item.properties, key) ?? own(common, key);
      return value === undefined ? undefined : toText(value);
    };
    return { type: 'text', read };
  }
  if (name.startsWith(MEASUREMENT)) {
    const key = name.slice(MEASUREMENT.length);
    return { type: 'number', read: (item) => own(item.measurements, key) };
  }
  const field = own(fieldsOf(kind), name);
  if (field) return field;
  const known = [...Object.keys(FIELDS[kind]), `${DIMENSION}<key>`, `${MEASUREMENT}<key>`];
  throw new InvalidEntry(`There is no field ${quoted(name)}. Use one of ${known.join(', ')}.`);
}
