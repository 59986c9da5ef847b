export { createConsoleExporter } from './exporter.ts';
export { isOwnDestination, stderrLogger } from './log-lines.ts';
