import { type Properties, toText } from '@reqsight/telemetry';
import { fieldsOf, findField, type LiveItem, type LiveKind, own, type Read } from './fields.ts';
import { InvalidEntry, parseNumber, quoted, textOf } from './input.ts';

export type Filter = (item: LiveItem, common: Properties) => boolean;
type Predicates<Value> = Readonly<Record<string, (value: Value, comparand: Value) => boolean>>;

const EQUALITY: Predicates<unknown> = {
  Equal: (value, comparand) => value === comparand,
  NotEqual: (value, comparand) => value !== comparand,
};
const ORDER: Predicates<number> = {
  LessThan: (value, comparand) => value < comparand,
  LessThanOrEqual: (value, comparand) => value <= comparand,
  GreaterThan: (value, comparand) => value > comparand,
  GreaterThanOrEqual: (value, comparand) => value >= comparand,
};
const OF_NUMBERS: Predicates<number> = { ...EQUALITY, ...ORDER };
const OF_TEXT: Predicates<string> = {
  ...EQUALITY,
  Contains: (value, comparand) => value.includes(comparand),
  DoesNotContain: (value, comparand) => !value.includes(comparand),
};

/** A .NET `TimeSpan`, which the portal does not pad: `0.0:0:0.2` is 200 ms. */
const TIME_SPAN = /^(?:(\d+)\.)?(\d+):(\d+):(\d+(?:\.\d+)?)$/;

function refuse(comparand: string, wanted: string): never {
  throw new InvalidEntry(`${quoted(comparand)} is not ${wanted}.`);
}

function toMilliseconds(comparand: string): number {
  const [, days = 0, hours, minutes, seconds] =
    TIME_SPAN.exec(comparand.trim()) ?? refuse(comparand, 'a duration, such as 0.0:0:1.5');
  const wholeMinutes = (Number(days) * 24 + Number(hours)) * 60 + Number(minutes);
  // The exponent avoids a rounding error: 1.001 * 1000 is not 1001.
  return wholeMinutes * 60_000 + Number(`${seconds}e3`);
}

function toNumber(comparand: string): number {
  const number = parseNumber(comparand);
  return Number.isFinite(number) ? number : refuse(comparand, 'a number');
}

function toBoolean(comparand: string): boolean {
  const word = comparand.trim().toLowerCase();
  return word === 'true' || (word !== 'false' && refuse(comparand, 'true or false'));
}

function converted<Value>(read: Read<string>, convert: (text: string) => Value): Read<Value> {
  return (item, common) => {
    const text = read(item, common);
    return text === undefined ? undefined : convert(text);
  };
}

/** Whether any text field or custom property of an item holds `part`, which is in lower case. */
function anyFieldContains(kind: LiveKind, part: string): Filter {
  const fields = Object.values(fieldsOf(kind)).filter(({ type }) => type === 'text');
  const holdsPart = (value: unknown): boolean => toText(value).toLowerCase().includes(part);
  return (item, common) =>
    fields.some(({ read }) => holdsPart(read(item, common))) ||
    Object.values({ ...common, ...item.properties }).some(holdsPart);
}

/** Turns `{ FieldName, Predicate, Comparand }` into a function. Throws an `InvalidEntry`. */
export function compileFilter(kind: LiveKind, entry: unknown): Filter {
  const name = textOf(entry, 'FieldName');
  const predicate = textOf(entry, 'Predicate');
  const comparand = textOf(entry, 'Comparand');
  const refusePredicate = (): never => refuse(predicate, `a predicate for ${quoted(name)}`);

  if (name === '*') {
    const contains = anyFieldContains(kind, comparand.toLowerCase());
    if (predicate === 'Contains') return contains;
    return predicate === 'DoesNotContain' ? (...args) => !contains(...args) : refusePredicate();
  }

  function compare<Value>(read: Read<Value>, predicates: Predicates<Value>, to: Value): Filter {
    const holds = own(predicates, predicate) ?? refusePredicate();
    return (item, common) => {
      const value = read(item, common);
      return value !== undefined && holds(value, to);
    };
  }

  const field = findField(kind, name);
  switch (field.type) {
    case 'boolean':
      return compare<boolean>(field.read, EQUALITY, toBoolean(comparand));
    case 'duration':
      return compare(field.read, OF_NUMBERS, toMilliseconds(comparand));
    case 'number':
      return compare(field.read, OF_NUMBERS, toNumber(comparand));
    case 'text': {
      // Result codes and custom properties are text that often holds a number.
      if (own(ORDER, predicate))
        return compare(converted(field.read, parseNumber), ORDER, toNumber(comparand));
      const lowerCase = (text: string): string => text.toLowerCase();
      return compare(converted(field.read, lowerCase), OF_TEXT, lowerCase(comparand));
    }
  }
}

/** All filters of a group must hold, and one group is enough. */
export function matchesAny(
  groups: readonly (readonly Filter[])[],
  item: LiveItem,
  common: Properties,
): boolean {
  return groups.some((filters) => filters.every((filter) => filter(item, common)));
}
