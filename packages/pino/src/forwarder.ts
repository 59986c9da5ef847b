import {
  createLogItem,
  forwardsLogs,
  isRecord,
  isStandardLevel,
  type LineFields,
  levelNamed,
  type Pipeline,
  type Properties,
  parseLine,
  readError,
  readField,
  type TelemetryContext,
  toLogProperty,
  toRedactedText,
} from '@reqsight/telemetry';
import type { Logger, LoggerOptions } from 'pino';

const INFO = 30;
/** These are left out of an item's properties, because items have their own fields for them. */
const BOILERPLATE = new Set(['level', 'time', 'pid', 'hostname', 'name', 'trace_id', 'span_id']);

/** What pino reports about a log call before it writes the line. */
export interface LogCall {
  readonly logger: Logger<string>;
  readonly level: number;
  /** The fields of this call alone, as the app gave them. */
  readonly logged: object;
}

/** How a line starts with pino's defaults. The group is the logger's name. */
const USUAL_START =
  /^\{"level":\d+,"time":\d+,(?:"pid":\d+,"hostname":"[^"\\]*",)?(?:"name":"([^"\\]*)",)?(?:"trace_id":"\w+","span_id":"\w+",)?/;

/** Parses a line without its boilerplate, which is most of a short line. */
function readLine(line: string, { logged }: LogCall): LineFields | undefined {
  for (const key in logged) if (BOILERPLATE.has(key)) return parseLine(line);
  const start = USUAL_START.exec(line);
  if (start === null) return parseLine(line);
  const fields = parseLine(`{${line.slice(start[0].length)}`);
  // A child logger's name comes later in the line, and wins.
  if (fields && !('name' in fields)) fields.name = start[1];
  return fields;
}

/** Turns the lines of one logger and its children into items. */
export class Forwarder {
  /** The keys that mean something to pino and its transports. */
  readonly reservedKeys: ReadonlySet<string>;
  private readonly messageKey: string;
  private readonly errorKey: string;

  constructor(private readonly options: LoggerOptions<string>) {
    this.messageKey = options.messageKey ?? 'msg';
    this.errorKey = options.errorKey ?? 'err';
    this.reservedKeys = new Set([...BOILERPLATE, this.messageKey, this.errorKey]);
  }

  forward(
    line: string,
    call: LogCall,
    pipeline: Pipeline,
    context: TelemetryContext | undefined,
  ): void {
    const { logLevels } = pipeline.settings;
    const label = call.logger.levels.labels[call.level] ?? '';
    const level = this.rank(call.level, label);
    if (level < logLevels.lowest || !forwardsLogs(pipeline)) return;
    const written = readLine(line, call) ?? { [this.messageKey]: line.trimEnd() };
    const category = this.categoryOf(written, call);
    if (!logLevels.forwards(category, level)) return;

    const fields = this.unnest(written);
    const message = toRedactedText(fields[this.messageKey] ?? '');
    const failure = readError(fields[this.errorKey], this.errorKey);
    const properties = this.propertiesOf(fields, call, failure !== undefined);
    // A severity alone would not tell an `audit` line from an `info` one.
    if (!isStandardLevel(label)) properties.level ??= label;
    if (failure) Object.assign(properties, failure.properties);
    const thrown = failure && readField(call.logged, this.errorKey);
    const entry = { category, level, message, properties, error: failure?.error, thrown };
    pipeline.submit(createLogItem(entry, pipeline, context), context);
  }

  /** Maps a custom scale of levels, such as syslog's, to pino's scale by the levels' names. */
  private rank(level: number, label: string): number {
    const { useOnlyCustomLevels, levelComparison = 'ASC' } = this.options;
    if (levelComparison !== 'ASC') return levelNamed(label) ?? INFO;
    return useOnlyCustomLevels ? (levelNamed(label) ?? level) : level;
  }

  /** The logger's name. If the call logged its own `name`, it is read from the bindings. */
  private categoryOf(written: LineFields, { logger, logged }: LogCall): string {
    const { name } = Object.hasOwn(logged, 'name') ? logger.bindings() : written;
    return typeof name === 'string' ? name : (this.options.name ?? '');
  }

  private unnest(written: LineFields): LineFields {
    const { nestedKey } = this.options;
    const nested = nestedKey ? written[nestedKey] : undefined;
    return nestedKey && isRecord(nested)
      ? { ...written, [nestedKey]: undefined, ...nested }
      : written;
  }

  private propertiesOf(fields: LineFields, { logged }: LogCall, hasError: boolean): Properties {
    const properties: Properties = {};
    for (const key of Object.keys(fields)) {
      if (BOILERPLATE.has(key) && !Object.hasOwn(logged, key)) continue;
      const isRead = key === this.messageKey || (hasError && key === this.errorKey);
      if (!isRead && fields[key] !== undefined) properties[key] = toLogProperty(key, fields[key]);
    }
    return properties;
  }
}
