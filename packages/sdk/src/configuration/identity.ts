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
  /** Whether `roleInstance` is the host's or the platform's name, for want of a stated one. */
  readonly isInstanceDetected: boolean;
  readonly appVersion: Setting | undefined;
}

/** Hosts come first, because a CI system's variable may be left from the build of a base image. */
const COMMIT_VARIABLES = [
  'RENDER_GIT_COMMIT',
  'RAILWAY_GIT_COMMIT_SHA',
  'VERCEL_GIT_COMMIT_SHA',
  'HEROKU_BUILD_COMMIT',
  'HEROKU_SLUG_COMMIT',
  'AWS_COMMIT_ID',
  'COMMIT_REF',
  'SOURCE_COMMIT',
  'GITHUB_SHA',
  'CI_COMMIT_SHA',
  'BUILD_SOURCEVERSION',
  'BITBUCKET_COMMIT',
  'CIRCLE_SHA1',
  'BUILDKITE_COMMIT',
  'CODEBUILD_RESOLVED_SOURCE_VERSION',
  'GIT_COMMIT',
];

/** The version in package.json, or else the commit. `0.0.0` marks a package that has no versions. */
function fallbackVersion(packageVersion: string | undefined): Setting | undefined {
  const version = setting('package.json', packageVersion);
  if (version && !/^0\.0\.0(?:-[a-z-]+)?$/.test(version.value)) return version;
  // Some of these variables can hold `HEAD` or a branch instead.
  const commit = COMMIT_VARIABLES.map((name) => fromEnvironment(name)).find(
    (found) => found && /^[\da-f]{7,64}$/i.test(found.value),
  );
  return commit ?? version;
}

/**
 * Finds the role name, role instance and version. Options win over the environment, which wins over
 * package.json, the commit and the host name.
 */
export function resolveIdentity(options: ClientOptions): Identity {
  const resource = parseKeyValueList(fromEnvironment('OTEL_RESOURCE_ATTRIBUTES')?.value);
  const fromResource = (key: string): Setting | undefined =>
    setting(`${key} in OTEL_RESOURCE_ATTRIBUTES`, resource.get(key));
  const stated = (field: 'roleName' | 'roleInstance' | 'appVersion'): Setting | undefined =>
    fromOption(field, options[field]) ?? fromOption(`context.${field}`, options.context?.[field]);
  const statedInstance = stated('roleInstance') ?? fromResource('service.instance.id');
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
    isInstanceDetected: statedInstance === undefined,
    roleInstance: statedInstance ??
      fromResource('k8s.pod.name') ??
      fromEnvironment('WEBSITE_INSTANCE_ID', 'CONTAINER_APP_REPLICA_NAME') ?? {
        value: hostname(),
        source: 'the host name',
      },
    appVersion:
      stated('appVersion') ??
      fromResource('service.version') ??
      fromEnvironment('APP_VERSION') ??
      fallbackVersion(app?.version),
  };
}
