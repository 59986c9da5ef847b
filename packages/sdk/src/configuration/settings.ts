import {
  assignContext,
  assignProperties,
  type Diagnostics,
  type PipelineSettings,
  SecretMask,
} from '@reqsight/telemetry';
import type { Outputs } from '../outputs/outputs.ts';
import { fromEnvironment } from './environment.ts';
import { resolveIdentity } from './identity.ts';
import { resolveLogLevels } from './log-levels.ts';
import type { ClientOptions } from './options.ts';
import { propagatorsFromEnvironment, samplerFromEnvironment } from './otlp/tracing.ts';
import { metricIntervalMs } from './otlp/variables.ts';
import { wantsFindings } from './switches.ts';

function createMask({
  maskSecrets = true,
  maskUrlSecrets = true,
}: ClientOptions): SecretMask | undefined {
  if (maskSecrets === false) return undefined;
  const { add = [], exempt = [] } = maskSecrets === true ? {} : maskSecrets;
  const added = typeof maskUrlSecrets === 'boolean' ? add : [...add, ...maskUrlSecrets];
  return new SecretMask({ added, exempt, masksUrls: maskUrlSecrets !== false });
}

export function resolveDisabledIntegrations(options: ClientOptions): ReadonlySet<string> {
  const variable = fromEnvironment('REQSIGHT_DISABLED_INTEGRATIONS')?.value;
  const names = options.disabledIntegrations ?? variable?.match(/[^\s,;"'[\]]+/g) ?? [];
  return new Set(names.map((name) => name.toLowerCase()));
}

export function resolveSettings(
  options: ClientOptions,
  outputs: Outputs,
  diagnostics: Diagnostics,
): PipelineSettings {
  const { enabled = true, headerFormat, sampling, hooks = [] } = options;
  const propagators = headerFormat ? undefined : propagatorsFromEnvironment(diagnostics)?.value;
  const sampler = sampling === undefined ? samplerFromEnvironment(diagnostics)?.value : undefined;
  const { roleName, roleInstance, isInstanceDetected, appVersion } = resolveIdentity(options);
  const identity = {
    roleName: roleName.value,
    roleInstance: roleInstance.value,
    appVersion: appVersion?.value,
  };
  const mask = createMask(options);
  const properties = assignProperties({}, options.commonProperties);
  mask?.properties(properties);
  const context = assignContext({}, { ...options.context, ...identity }, diagnostics);
  const isDevelopment = options.development ?? outputs.localReader !== undefined;
  return {
    exporters: outputs.exporters,
    applicationId: outputs.applicationId,
    usesNetwork: outputs.usesNetwork,
    isDevelopment,
    notesRoots: isDevelopment || outputs.localReader === 'terminal',
    reportsFindings: wantsFindings(options.findings, diagnostics),
    sendsEvidence: isDevelopment && outputs.usesNetwork,
    localExporter: outputs.localReader && outputs.exporters[0],
    stackTraces: { ...options.stackTraces },
    metrics: {
      ...options.metrics,
      intervalMs: options.metrics?.intervalMs ?? metricIntervalMs(diagnostics),
    },
    sampling: sampling || sampler?.sampling,
    traceSampler: sampler?.traceSampler,
    enabled,
    headerFormat: headerFormat ?? (propagators ? 'w3c' : 'both'),
    propagators,
    mask,
    hooks: [...hooks],
    ...resolveLogLevels(options, outputs, diagnostics),
    defaults: { context, properties, isInstanceDetected },
  };
}
