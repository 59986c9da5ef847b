import {
  anObject,
  type Check,
  checkLogLevels,
  DestinationLevels,
  type Diagnostics,
  isStandardLevel,
  type LogLevel,
  LogLevels,
  type LogLevelsOption,
  levelNamed,
  type PipelineSettings,
  unquote,
} from '@reqsight/telemetry';
import { fromEnvironment } from './environment.ts';
import type { OutputOptions } from './output-options.ts';

interface LevelOptions extends Pick<OutputOptions, 'exporters'> {
  logLevels?: LogLevelsOption;
  destinationLogLevels?: Readonly<Record<string, LogLevelsOption | undefined>>;
}

const VARIABLE = 'REQSIGHT_LOG_LEVELS';
const BUILT_IN_DESTINATIONS = ['azure', 'otlp', 'stdout'];

export const checkDestinationLogLevels: Check = (value, path) => {
  anObject(value, path);
  for (const [name, levels] of Object.entries(value as object)) {
    if (levels !== undefined) checkLogLevels(levels, `${path}.${name}`);
  }
};

function readLevel(text: string): LogLevel | number | undefined {
  const name = unquote(text).toLowerCase();
  if (name === 'off' || name === 'none') return 'silent';
  if (isStandardLevel(name)) return name as LogLevel;
  return /^\d{1,9}$/.test(name) ? Number(name) : levelNamed(name);
}

/** Reads a list such as `warn,orders=debug`. */
function fromVariable(name: string, diagnostics: Diagnostics): LogLevelsOption | undefined {
  const rules = new Map<string, LogLevel | number>();
  for (const rule of fromEnvironment(name)?.value.split(/[,;\n]/) ?? []) {
    if (rule.trim() === '') continue;
    const equals = rule.lastIndexOf('=');
    const prefix = unquote(rule.slice(0, Math.max(equals, 0))) || 'default';
    const level = readLevel(rule.slice(equals + 1));
    if (level === undefined || prefix.includes('*')) {
      const message = `${name} has ${JSON.stringify(rule.slice(0, 60))}, so it is ignored. Set it to a level, or to levels by prefix without a *, as in warn,orders=debug.`;
      diagnostics.warn(name, message);
      return undefined;
    }
    rules.set(prefix, level);
  }
  return rules.size > 0 ? Object.fromEntries(rules) : undefined;
}

function warnOfUnknownNames(
  names: Iterable<string>,
  { exporters = [] }: LevelOptions,
  diagnostics: Diagnostics,
): void {
  const known = [...BUILT_IN_DESTINATIONS, ...exporters.map(({ name }) => name)];
  // This does not throw, because a later configure() may add the exporter.
  const unknown = [...names].find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const message = `destinationLogLevels names ${JSON.stringify(unknown)}, which is not a destination. Use one of ${known.join(', ')}.`;
  diagnostics.warn('destinationLogLevels', message);
}

export function resolveLogLevels(
  options: LevelOptions,
  outputs: Pick<PipelineSettings, 'exporters' | 'hasDestination'> & { localReader?: string },
  diagnostics: Diagnostics,
): Pick<PipelineSettings, 'logLevels' | 'hasDestination' | 'repeatsLogs'> {
  const isTerminal = outputs.localReader === 'terminal';
  const given = options.logLevels ?? fromVariable(VARIABLE, diagnostics);
  // The logger has printed each line already, so the terminal view repeats only the serious ones.
  const common = new LogLevels(given, isTerminal ? new LogLevels('warn') : undefined);
  const stated = new Map(Object.entries(options.destinationLogLevels ?? {}));
  warnOfUnknownNames(stated.keys(), options, diagnostics);
  const all = outputs.exporters.map(({ name: output }) => {
    const destination = output === 'console' ? 'stdout' : output;
    const variable = `${VARIABLE}_${destination.toUpperCase().replaceAll('-', '_')}`;
    const own = stated.get(destination) ?? fromVariable(variable, diagnostics);
    return { output, destination, levels: own === undefined ? common : new LogLevels(own, common) };
  });
  // Most loggers print their lines themselves, so stdout gets them only if it has levels of its own.
  const printsLines = all.some(({ output, levels }) => output === 'console' && levels !== common);
  return {
    logLevels: new DestinationLevels(common, all),
    hasDestination: outputs.hasDestination || printsLines || isTerminal,
    repeatsLogs: isTerminal && !printsLines,
  };
}
