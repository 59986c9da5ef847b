export { createConsoleExporter } from './exporter.ts';
export { stderrLogger } from './log-lines.ts';
