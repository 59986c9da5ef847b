import { isTerminal, plainStderrLogger, stderrLogger } from '@reqsight/console';
import type { Diagnostics, DiagnosticsLogger } from '@reqsight/telemetry';
import { fromEnvironment } from './environment.ts';
import { type OutputOptions, STDOUT_FORMATS } from './output-options.ts';

/** Whether stdout gets text for people instead of JSON lines. */
export function isPretty({ stdoutFormat }: OutputOptions, diagnostics?: Diagnostics): boolean {
  const stated = fromEnvironment('REQSIGHT_STDOUT_FORMAT');
  const format = stdoutFormat ?? stated?.value.toLowerCase() ?? 'auto';
  if (stated && !STDOUT_FORMATS.some((known) => known === format)) {
    const message = `${stated.source} is ${JSON.stringify(stated.value.slice(0, 60))}, so it is ignored. Set it to pretty, json or auto.`;
    diagnostics?.warn('stdout-format-variable', message);
  }
  return format === 'pretty' || (format !== 'json' && isTerminal('stdout'));
}

/** Warnings are plain text if somebody reads them in a terminal, and pino lines otherwise. */
export function warningLogger(options: OutputOptions): DiagnosticsLogger {
  return isTerminal('stderr') && isPretty(options) ? plainStderrLogger : stderrLogger;
}
