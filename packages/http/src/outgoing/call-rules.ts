import { guardCallback, type Pipeline } from '@reqsight/telemetry';
import type { CallEndpoint } from './endpoint.ts';
import { type CallFilter, isNotAzureStorage, type OutgoingOptions, toMatcher } from './options.ts';

/** One client's rules for which outgoing calls get trace headers and which are recorded. */
export class CallRules {
  readonly propagatesTo: (endpoint: CallEndpoint) => boolean;
  readonly records: (endpoint: CallEndpoint) => boolean;

  constructor(
    readonly pipeline: Pipeline,
    { propagateTo, record }: OutgoingOptions,
  ) {
    this.propagatesTo = propagateTo
      ? this.guard('propagateTo', propagateTo, false)
      : isNotAzureStorage;
    this.records = record ? this.guard('record', record, true) : () => true;
  }

  private guard(
    option: keyof OutgoingOptions,
    filter: CallFilter,
    fallback: boolean,
  ): (endpoint: CallEndpoint) => boolean {
    const matches = toMatcher(filter);
    const guarded = guardCallback((endpoint: CallEndpoint) => matches(endpoint) || false, {
      name: `The outgoing.${option} option`,
      consequence: `It counts as having returned ${fallback}.`,
      diagnostics: () => this.pipeline.diagnostics,
    });
    return (endpoint) => Boolean(guarded(endpoint) ?? fallback);
  }
}
