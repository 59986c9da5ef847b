import { hostname } from 'node:os';
import { findAppPackage } from './app-package.ts';
import {
  fromEnvironment,
  fromOption,
  parseKeyValueList,
  type Setting,
  setting,
} from './environment.ts';
import type { ClientOptions } from './options.ts';

export interface Identity {
  readonly roleName: Setting;
  readonly roleInstance: Setting;
  readonly appVersion: Setting | undefined;
}

/**
 * Finds the role name, role instance and version. Options win over the environment, which wins over
 * package.json and the host name.
 */
export function resolveIdentity(options: ClientOptions): Identity {
  const resource = parseKeyValueList(fromEnvironment('OTEL_RESOURCE_ATTRIBUTES')?.value);
  const fromResource = (key: string): Setting | undefined =>
    setting(`${key} in OTEL_RESOURCE_ATTRIBUTES`, resource.get(key));
  const stated = (field: keyof Identity): Setting | undefined =>
    fromOption(field, options[field]) ?? fromOption(`context.${field}`, options.context?.[field]);
  const app = findAppPackage();
  return {
    roleName: stated('roleName') ??
      fromEnvironment('OTEL_SERVICE_NAME') ??
      fromResource('service.name') ??
      fromEnvironment(
        'WEBSITE_SITE_NAME',
        'CONTAINER_APP_NAME',
        'K_SERVICE',
        'AWS_LAMBDA_FUNCTION_NAME',
      ) ??
      setting('package.json', app?.name) ?? { value: 'node', source: 'the default' },
    roleInstance: stated('roleInstance') ??
      fromResource('service.instance.id') ??
      fromResource('k8s.pod.name') ??
      fromEnvironment('WEBSITE_INSTANCE_ID', 'CONTAINER_APP_REPLICA_NAME') ?? {
        value: hostname(),
        source: 'the host name',
      },
    appVersion:
      stated('appVersion') ??
      fromResource('service.version') ??
      fromEnvironment('APP_VERSION') ??
      setting('package.json', app?.version),
  };
}
