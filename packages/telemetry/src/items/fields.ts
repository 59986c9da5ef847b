// Copies users' properties, measurements and context fields onto an item or an operation.
import { types } from 'node:util';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { truncate } from '../values/text.ts';
import { isObject, MAX_TEXT_LENGTH, readField, toPropertyValue, toText } from '../values/values.ts';
import { type ContextFields, isContextField } from './context-fields.ts';
import { type Fields, withoutHidden } from './field-set.ts';
import { isGenAiContent, MAX_GEN_AI_CONTENT } from './gen-ai.ts';
import type { Measurements, Properties } from './items.ts';

/**
 * Custom properties. Any value is safe: objects become JSON, and `undefined` removes the property.
 */
export type PropertiesInput = Readonly<Record<string, unknown>>;

function keysOf(source: unknown): string[] {
  try {
    return isObject(source) ? Object.keys(source) : [];
  } catch {
    // A proxy may refuse to list its keys.
    return [];
  }
}

/** The user's properties as plain values. A key whose value is `undefined` is kept. */
export function readProperties(source: object | undefined): Fields {
  const fields: Fields = {};
  const add = (value: unknown, key: unknown): void => {
    const name = toText(key);
    const isLongText = typeof value === 'string' && value.length > MAX_TEXT_LENGTH;
    if (isLongText && isGenAiContent(name)) fields[name] = truncate(value, MAX_GEN_AI_CONTENT);
    else fields[name] = value === undefined ? undefined : toPropertyValue(value);
  };
  if (types.isMap(source)) Map.prototype.forEach.call(source, add);
  else for (const key of keysOf(source)) add(readField(source as object, key), key);
  return fields;
}

export function assignProperties(target: Properties, source: object | undefined): Properties {
  return source === undefined
    ? target
    : withoutHidden(Object.assign(target, readProperties(source)));
}

export function assignMeasurements(
  target: Measurements,
  source: object | undefined,
  diagnostics: Diagnostics,
): Measurements {
  for (const key of keysOf(source)) {
    const value = readField(source as object, key);
    if (Number.isFinite(value)) target[key] = value as number;
    else {
      diagnostics.warn(
        'measurement',
        `The measurement ${JSON.stringify(key)} is not a finite number and was left out. ` +
          'Pass a number, or make it a property.',
      );
    }
  }
  return target;
}

export function assignContext(
  target: ContextFields,
  source: object | undefined,
  diagnostics: Diagnostics,
): ContextFields {
  for (const key of keysOf(source)) {
    const value = readField(source as object, key);
    if (!isContextField(key)) {
      diagnostics.warn(
        'context-field',
        `${JSON.stringify(key)} is not a context field and was left out. Make it a property.`,
      );
    } else if (value != null) target[key] = toText(value);
  }
  return target;
}
