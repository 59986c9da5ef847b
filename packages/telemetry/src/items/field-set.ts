import type { PropertyValue } from './items.ts';

/** Application Insights takes 64 KB for an item, and 8,192 characters for a value. */
const MAX_SIZE = 65_536;
const MAX_COUNTED_VALUE_LENGTH = 8192;
/** The quotes, colon and comma around a field. */
const FIELD_OVERHEAD = 6;

/** A key whose value is `undefined` hides the field that would otherwise be inherited. */
export type Fields<Value = PropertyValue> = Record<string, Value | undefined>;

function sizeOf(key: string, value: unknown): number {
  const length = typeof value === 'string' ? Math.min(value.length, MAX_COUNTED_VALUE_LENGTH) : 4;
  return FIELD_OVERHEAD + key.length + length;
}

/**
 * Fields that build up over time and are copied onto many items. It holds no more than one item
 * can carry, so the cost of each copy is bounded.
 */
export class FieldSet<Value = PropertyValue> {
  readonly values: Fields<Value> = {};
  /** How many fields did not fit. */
  leftOut = 0;
  private size = 0;

  /** Returns false, and leaves the key unset, if the field does not fit. */
  set(key: string, value: Value | undefined): boolean {
    const { values } = this;
    if (Object.hasOwn(values, key)) this.size -= sizeOf(key, values[key]);
    const size = this.size + sizeOf(key, value);
    if (size > MAX_SIZE) {
      delete values[key];
      if (value !== undefined) this.leftOut++;
      return value === undefined;
    }
    values[key] = value;
    this.size = size;
    return true;
  }

  setAll(fields: Readonly<Fields<Value>> | undefined): boolean {
    let fits = true;
    for (const key in fields) fits = this.set(key, fields[key]) && fits;
    return fits;
  }
}

/** Removes the keys that are only there to hide an inherited field. */
export function withoutHidden<Value>(fields: Fields<Value>): Record<string, Value> {
  for (const key in fields) if (fields[key] === undefined) delete fields[key];
  return fields as Record<string, Value>;
}

export type Scope = Readonly<Fields> | undefined;

/** Where both do not fit in an item, the outer scope's properties are left out. */
export function mergeScopes(outer: Scope, inner: Scope): Scope {
  if (outer === undefined || inner === undefined) return outer ?? inner;
  const merged = new FieldSet();
  merged.setAll(inner);
  for (const key in outer) if (!Object.hasOwn(inner, key)) merged.set(key, outer[key]);
  return merged.values;
}
