import { CONTEXT_TAGS, type ContextFields } from '@reqsight/telemetry';
import { fragment, type JsonFragment, type LineWriter } from './line-writer.ts';

const MAX_LENGTHS: Readonly<Record<keyof ContextFields, number>> = {
  userId: 128,
  authenticatedUserId: 1024,
  accountId: 1024,
  sessionId: 64,
  sessionIsFirst: 5,
  deviceId: 1024,
  deviceLocale: 64,
  deviceModel: 256,
  deviceOemName: 256,
  deviceOsVersion: 256,
  deviceType: 64,
  ip: 46,
  country: 256,
  province: 256,
  city: 256,
  roleName: 256,
  roleInstance: 256,
  roleVersion: 256,
  cloudLocation: 256,
  appVersion: 1024,
  syntheticSource: 1024,
  correlationVector: 64,
  nodeName: 256,
};

const KEYS = Object.fromEntries(
  Object.entries(CONTEXT_TAGS).map(([field, tag]) => [field, fragment(`,"${tag}":`)]),
) as Record<keyof ContextFields, JsonFragment>;

/** Writes the members of the `tags` object, each with a comma before it. */
export function writeTags(writer: LineWriter, context: Readonly<ContextFields>): void {
  for (const key in context) {
    const field = key as keyof ContextFields;
    // A hook can put any key here.
    if (KEYS[field]) writer.optional(KEYS[field], context[field], MAX_LENGTHS[field]);
  }
}
