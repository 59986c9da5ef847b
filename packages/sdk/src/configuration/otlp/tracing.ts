// https://opentelemetry.io/docs/specs/otel/configuration/sdk-environment-variables/
// These variables apply to all outputs. A value that is not known gives a warning and is ignored.
import { PROPAGATOR_NAMES, Propagators } from '@reqsight/correlation';
import { type Diagnostics, type PipelineSettings, TraceSampler } from '@reqsight/telemetry';
import { fromEnvironment, type Setting } from '../environment.ts';
import { knownNames, refuseValue } from './variables.ts';

/** Microsoft's distribution spells the names with more underscores. */
const SAMPLER = /^(parent_?based_)?(always_on|always_off|trace_?id_?ratio)$/;

type EnvironmentSampler = Pick<PipelineSettings, 'sampling' | 'traceSampler'>;

function readRatio(diagnostics: Diagnostics): number {
  const stated = fromEnvironment('OTEL_TRACES_SAMPLER_ARG');
  if (stated === undefined) return 1;
  const ratio = Number(stated.value);
  if (ratio >= 0 && ratio <= 1) return ratio;
  return refuseValue(stated, 'Give a number from 0 to 1, such as 0.1 for 10%', diagnostics) ?? 1;
}

/** The default is that of Microsoft's distribution. */
function readTracesPerSecond(diagnostics: Diagnostics): number {
  const stated = fromEnvironment('OTEL_TRACES_SAMPLER_ARG');
  if (stated === undefined) return 5;
  const rate = Number(stated.value);
  if (rate > 0) return rate;
  return refuseValue(stated, 'Give the traces to keep each second, such as 5', diagnostics) ?? 5;
}

function readSampler(stated: Setting, diagnostics: Diagnostics): EnvironmentSampler | undefined {
  const text = stated.value.toLowerCase();
  if (text === 'microsoft.fixed_percentage')
    return { sampling: { percent: 100 * readRatio(diagnostics) }, traceSampler: undefined };
  if (text === 'microsoft.rate_limited')
    return {
      sampling: { maxPerSecond: readTracesPerSecond(diagnostics) },
      traceSampler: undefined,
    };
  const [, parentBased, name] = SAMPLER.exec(text) ?? [];
  if (name === undefined) {
    const fix =
      'Set it to always_on, always_off or traceidratio, with or without parentbased_ before it, ' +
      'or use the sampling option';
    return refuseValue(stated, fix, diagnostics);
  }
  const ratio = name.endsWith('ratio') ? readRatio(diagnostics) : Number(name === 'always_on');
  return { sampling: undefined, traceSampler: new TraceSampler(ratio, parentBased !== undefined) };
}

export function samplerFromEnvironment(
  diagnostics: Diagnostics,
): Setting<EnvironmentSampler> | undefined {
  const stated = fromEnvironment('OTEL_TRACES_SAMPLER');
  const value = stated && readSampler(stated, diagnostics);
  return value && { ...stated, value };
}

export function propagatorsFromEnvironment(
  diagnostics: Diagnostics,
): Setting<Propagators> | undefined {
  const stated = fromEnvironment('OTEL_PROPAGATORS');
  if (stated === undefined) return undefined;
  const known = [...PROPAGATOR_NAMES, 'none'] as const;
  const names = knownNames(stated, known, `Use ${known.join(', ')}`, diagnostics);
  if (names.length === 0) return undefined;
  const value = new Propagators(names.every((name) => name !== 'none') ? names : []);
  return { ...stated, value };
}
