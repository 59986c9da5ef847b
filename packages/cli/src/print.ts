// Arguments, variables, file names and servers' replies must not reach a terminal raw.
import { escapeControls } from '@reqsight/telemetry';

export function printLine(line: string): void {
  console.log(escapeControls(line));
}

export function printError(message: string): void {
  console.error(`reqsight: ${escapeControls(message)}`);
}
