import { globalValue, stableKey } from '@reqsight/correlation';
import {
  CONTEXT_TAGS,
  type ContextFields,
  type ItemDefaults,
  type Properties,
  VERSION,
} from '@reqsight/telemetry';
import type { Writer } from './wire/format.ts';
import { RESOURCE, SCOPE } from './wire/schema.ts';

/** The context fields that describe the service, as opposed to one of its callers. */
export const RESOURCE_KEYS: Readonly<Partial<Record<keyof ContextFields, string>>> = {
  roleName: 'service.name',
  roleInstance: 'service.instance.id',
  appVersion: 'service.version',
  cloudLocation: 'cloud.region',
  roleVersion: CONTEXT_TAGS.roleVersion,
  nodeName: CONTEXT_TAGS.nodeName,
};

/** Each worker thread has its own globals, and so its own id. */
function instanceId(): string {
  const { randomUUID } = process.getBuiltinModule('node:crypto');
  return globalValue(stableKey('serviceInstanceId'), randomUUID);
}

/**
 * Replaces a detected role instance, which becomes the host's name. Processes that shared it as
 * their id would overwrite each other's cumulative metrics.
 */
export function resourceOf(
  { context, isInstanceDetected }: ItemDefaults,
  stated: Properties,
): { context: ContextFields; attributes: Properties } {
  if (!isInstanceDetected) return { context, attributes: stated };
  const { roleInstance: host = '' } = context;
  const roleInstance = String(stated['service.instance.id'] || instanceId());
  return { context: { ...context, roleInstance }, attributes: { 'host.name': host, ...stated } };
}

/** Whether an item's context names a different service from the client's. */
export function changesResource(own: ContextFields, defaults: ContextFields): boolean {
  for (const key in own) {
    const field = key as keyof ContextFields;
    if (field in RESOURCE_KEYS && own[field] !== defaults[field]) return true;
  }
  return false;
}

export function writeResource(writer: Writer, context: ContextFields, stated: Properties): void {
  writer.open(RESOURCE.itself);
  writer.attributes(RESOURCE.attributes);
  for (const [field, key] of Object.entries(RESOURCE_KEYS)) {
    writer.attribute(key, context[field as keyof ContextFields]);
  }
  for (const key in stated) writer.attribute(key, stated[key]);
  writer.attribute('process.pid', process.pid);
  writer.attribute('telemetry.sdk.name', 'reqsight');
  writer.attribute('telemetry.sdk.language', 'nodejs');
  writer.attribute('telemetry.sdk.version', VERSION);
  writer.close();
}

export function writeScope(writer: Writer): void {
  writer.open(SCOPE.itself);
  writer.text(SCOPE.name, 'reqsight');
  writer.text(SCOPE.version, VERSION);
  writer.close();
}
