import { parseEnv } from 'node:util';
import { readText } from '@reqsight/sdk';
import leven from 'leven';
import type { Report } from './report.ts';

/** The variables that people type themselves. */
const TYPED = [
  'APPLICATIONINSIGHTS_CONNECTION_STRING',
  'REQSIGHT_DELIVERY_MODE',
  'REQSIGHT_SPOOL_FOLDER',
  'REQSIGHT_DISABLED_INTEGRATIONS',
  'REQSIGHT_LIVE_METRICS',
  'REQSIGHT_FINDINGS',
  'OTEL_SERVICE_NAME',
  'OTEL_RESOURCE_ATTRIBUTES',
  'OTEL_SDK_DISABLED',
  'OTEL_PROPAGATORS',
  'OTEL_TRACES_SAMPLER',
  'OTEL_TRACES_SAMPLER_ARG',
  ...['TRACES', 'LOGS', 'METRICS'].map((signal) => `OTEL_${signal}_EXPORTER`),
  ...['', 'TRACES_', 'LOGS_', 'METRICS_'].flatMap((signal) =>
    ['ENDPOINT', 'HEADERS', 'PROTOCOL'].map((suffix) => `OTEL_EXPORTER_OTLP_${signal}${suffix}`),
  ),
];
const OURS = /^(?:APPLICATIONINSIGHTS_|APPINSIGHTS_|OTEL_|REQSIGHT_|APP_VERSION$)/;
const MAX_TYPOS = 2;

function simplify(name: string): string {
  const letters = name.toUpperCase().replace(/[^A-Z]/g, '');
  return letters.replace(/^(?:AZURE)?APP(?:LICATION)?INSIGHTS?/, 'APPLICATIONINSIGHTS');
}

/** The variable that `name` looks like a misspelling of. */
function intendedBy(name: string): string | undefined {
  if (TYPED.includes(name) || name.length > 100) return undefined;
  return TYPED.find((known) => leven(simplify(name), simplify(known)) <= MAX_TYPOS);
}

function readDotenv(): NodeJS.Dict<string> {
  const lines = (readText('.env') ?? '').split(/[\r\n]/).map((line) => line.trim());
  // The parser of Node.js 20 misreads the line after an indented comment.
  return parseEnv(lines.filter((line) => line.includes('=') && !line.startsWith('#')).join('\n'));
}

/** Applies our variables from `.env`, as the app's loader would, and reports misspelt variables. */
export function checkEnvironment(report: Report): void {
  const file = readDotenv();
  const taken = Object.keys(file).filter(
    (name) => OURS.test(name) && !(name in process.env) && !intendedBy(name),
  );
  for (const name of taken) process.env[name] = file[name];
  const misspelt = Object.keys({ ...file, ...process.env }).flatMap((name) => {
    const intended = intendedBy(name);
    if (intended === undefined || process.env[intended]) return [];
    return `${name}${name in process.env ? '' : ' in .env'} is not read. Rename it to ${intended}.`;
  });

  if (taken.length + misspelt.length > 0) report.heading('Environment');
  if (taken.length > 0) {
    report.note(
      `.env sets ${taken.join(', ')}, which doctor uses. The app must load that file itself, ` +
        'with node --env-file=.env or dotenv.',
    );
  }
  for (const finding of misspelt) report.fail(finding);
}
