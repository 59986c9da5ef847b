import { propagatorsFromEnvironment, samplerFromEnvironment } from '@reqsight/sdk';
import { Diagnostics } from '@reqsight/telemetry';
import type { CheckContext } from './check-context.ts';

/** Reports what `OTEL_TRACES_SAMPLER` and `OTEL_PROPAGATORS` do, if they are set. */
export function checkTraceVariables({ diagnostics, report }: CheckContext): void {
  const warnings: string[] = [];
  const collected = new Diagnostics({ warn: (warning) => warnings.push(warning) });
  const sampler = samplerFromEnvironment(collected);
  const propagators = propagatorsFromEnvironment(collected);
  if (sampler || propagators || warnings.length > 0) report.heading('Traces');
  if (sampler) {
    const { sampling, traceSampler } = sampler.value;
    const percent = sampling?.percent ?? 100 * (traceSampler?.ratio ?? 1);
    const share = sampling?.maxPerSecond
      ? `keeps about ${sampling.maxPerSecond} traces a second`
      : `keeps ${Number(percent.toPrecision(12))}% of traces`;
    const value = traceSampler?.isParentBased ? `follows the caller, or else ${share}` : share;
    report.setting('sampler', { ...sampler, value });
  }
  if (propagators) {
    const value = propagators.value.names.join(', ') || 'none';
    report.setting('propagators', { ...propagators, value });
  }
  for (const warning of warnings) diagnostics.logger.warn(warning);
}
