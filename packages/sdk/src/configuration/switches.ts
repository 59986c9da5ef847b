import type { Diagnostics } from '@reqsight/telemetry';
import { fromEnvironment } from './environment.ts';

/** `consequence` says what follows from a value that means neither on nor off. */
function isSwitchedOn(variable: string, consequence: string, diagnostics: Diagnostics): boolean {
  const stated = fromEnvironment(variable);
  if (stated === undefined || /^(?:false|0|no|off)$/i.test(stated.value)) return false;
  if (/^(?:true|1|yes|on)$/i.test(stated.value)) return true;
  const message = `${stated.source} is ${JSON.stringify(stated.value)}, so ${consequence}. Set it to true or false.`;
  diagnostics.warn(variable, message);
  return false;
}

export function wantsLiveMetrics(option: boolean | undefined, diagnostics: Diagnostics): boolean {
  return option ?? isSwitchedOn('REQSIGHT_LIVE_METRICS', 'Live Metrics is off', diagnostics);
}

export function wantsFindings(option: boolean | undefined, diagnostics: Diagnostics): boolean {
  return option ?? isSwitchedOn('REQSIGHT_FINDINGS', 'findings are not sent', diagnostics);
}
