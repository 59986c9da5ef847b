import type { Diagnostics } from '@reqsight/telemetry';
import { fromEnvironment } from './environment.ts';

export function wantsLiveMetrics(option: boolean | undefined, diagnostics: Diagnostics): boolean {
  if (option !== undefined) return option;
  const stated = fromEnvironment('REQSIGHT_LIVE_METRICS');
  if (stated === undefined || /^(?:false|0|no|off)$/i.test(stated.value)) return false;
  if (/^(?:true|1|yes|on)$/i.test(stated.value)) return true;
  const message = `${stated.source} is ${JSON.stringify(stated.value)}, so Live Metrics is off. Set it to true or false.`;
  diagnostics.warn('live-metrics-variable', message);
  return false;
}
