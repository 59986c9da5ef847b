// Escapes control characters, because arguments, variables, file names and server replies could
// otherwise send commands to the terminal.
import { escapeControls } from '@reqsight/telemetry';

export function printLine(line: string): void {
  console.log(escapeControls(line));
}

export function printError(message: string): void {
  console.error(`reqsight: ${escapeControls(message)}`);
}
