import type { DiagnosticsLogger } from '@reqsight/telemetry';
import { LineQueue } from './line-queue.ts';
import { logLines } from './log-lines.ts';

const write = logLines(new LineQueue('stderr'));

export const stderrLogger: DiagnosticsLogger = {
  warn: (message) => write('warn', {}, message),
};
