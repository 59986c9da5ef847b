// https://opentelemetry.io/docs/specs/otel/configuration/sdk-environment-variables/
// These variables apply to all outputs. A value that is not known gives a warning and is ignored.
import { PROPAGATOR_NAMES, Propagators } from '@reqsight/correlation';
import { type Diagnostics, TraceSampler } from '@reqsight/telemetry';
import { fromEnvironment, type Setting } from '../environment.ts';
import { knownNames, refuseValue } from './variables.ts';

const SAMPLER = /^(parentbased_)?(always_on|always_off|traceidratio)$/;

function readRatio(diagnostics: Diagnostics): number | undefined {
  const stated = fromEnvironment('OTEL_TRACES_SAMPLER_ARG');
  if (stated === undefined) return undefined;
  const ratio = Number(stated.value);
  if (ratio >= 0 && ratio <= 1) return ratio;
  return refuseValue(stated, 'Give a number from 0 to 1, such as 0.1 for 10%', diagnostics);
}

export function samplerFromEnvironment(
  diagnostics: Diagnostics,
): Setting<TraceSampler> | undefined {
  const stated = fromEnvironment('OTEL_TRACES_SAMPLER');
  if (stated === undefined) return undefined;
  const [, parentBased, name] = SAMPLER.exec(stated.value.toLowerCase()) ?? [];
  if (name === undefined) {
    const fix =
      'Set it to always_on, always_off or traceidratio, with or without parentbased_ before it, ' +
      'or use the sampling option';
    return refuseValue(stated, fix, diagnostics);
  }
  const ratio = name === 'traceidratio' ? readRatio(diagnostics) : Number(name === 'always_on');
  return { ...stated, value: new TraceSampler(ratio ?? 1, parentBased !== undefined) };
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
