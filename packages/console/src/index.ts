export { createConsoleExporter } from './exporter.ts';
export { isTerminal } from './is-terminal.ts';
export { isOwnDestination, plainStderrLogger, stderrLogger } from './log-lines.ts';
export { createTerminalExporter } from './terminal-exporter.ts';
