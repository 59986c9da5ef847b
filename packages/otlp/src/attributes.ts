// The attributes that spans, log records and metrics have in common.
import {
  CONTEXT_TAGS,
  type ContextFields,
  type Item,
  type ItemDefaults,
  type Properties,
} from '@reqsight/telemetry';
import { RESOURCE_KEYS } from './resource.ts';
import type { Writer } from './wire/format.ts';

const CALLER_KEYS: Readonly<Partial<Record<keyof ContextFields, string>>> = {
  userId: 'enduser.pseudo.id',
  authenticatedUserId: 'enduser.id',
  sessionId: 'session.id',
  ip: 'client.address',
  city: 'geo.locality.name',
  deviceId: 'device.id',
  deviceModel: 'device.model.name',
  deviceOemName: 'device.manufacturer',
};

/** A field with no convention keeps its Application Insights name. */
function contextKey(field: keyof ContextFields): string | undefined {
  return CALLER_KEYS[field] ?? (field in RESOURCE_KEYS ? undefined : CONTEXT_TAGS[field]);
}

export function writeProperties(writer: Writer, properties: Properties | undefined): void {
  for (const key in properties) writer.attribute(key, properties[key]);
}

export function writeContext(writer: Writer, context: ContextFields): void {
  for (const field in context) {
    const key = contextKey(field as keyof ContextFields);
    if (key) writer.attribute(key, context[field as keyof ContextFields]);
  }
}

/** Writes what the app set on the item. Call it first, so that it wins over derived attributes. */
export function writeOwnAttributes(writer: Writer, item: Item): void {
  const { properties, measurements, context, sampleRate } = item;
  writeProperties(writer, properties);
  for (const key in measurements) writer.doubleAttribute(key, measurements[key] as number);
  writeContext(writer, context);
  if (sampleRate < 100) writer.doubleAttribute('reqsight.sample_rate', sampleRate);
}

/**
 * Returns the attributes that the client adds to every item and that are not part of the resource.
 */
export function defaultAttributes({ context, properties }: ItemDefaults): Properties {
  const pairs = Object.entries(context).flatMap(([field, value]) => {
    const key = contextKey(field as keyof ContextFields);
    return key ? [[key, value]] : [];
  });
  return { ...Object.fromEntries(pairs), ...properties };
}
