import { type Client, logPipeline } from '@reqsight/sdk';
import {
  forwardsLogs,
  isStandardLevel,
  submitLog,
  type TelemetryContext,
} from '@reqsight/telemetry';
import { findError, type LoggedError, takeError } from './errors.ts';
import { rankOf } from './levels.ts';
import { mergeOutputs, readOutput } from './output.ts';
import { type Info, LEVEL, type Logger } from './types.ts';

/** These are left out of an item's properties, because items have their own fields for them. */
const BOILERPLATE = ['level', 'message', 'timestamp', 'label', 'splat', 'trace_id', 'span_id'];
/** What winston adds to the line of a crash. `process` holds the command's arguments. */
const CRASH_REPORT = ['process', 'os', 'trace', 'date'];

/** One log call. It is forwarded once the logger and each transport with a format release it. */
export class Line {
  readonly level: string;
  /** What the logger's own format returned. */
  formatted: Info = {};
  private readonly logged: LoggedError | undefined;
  private readonly written: Info[] = [];
  private holds = 1;

  constructor(
    readonly logger: Logger,
    info: Info,
    lastError: Error | undefined,
    readonly context: TelemetryContext | undefined,
    private readonly client: Client | undefined,
  ) {
    this.level = String(info[LEVEL] ?? info.level);
    this.logged = findError(info, lastError, logger.defaultMeta);
  }

  addOutput(info: Info): void {
    if (!this.written.includes(info)) this.written.push(info);
  }

  hold(): void {
    this.holds++;
  }

  release(): void {
    if (--this.holds === 0 && this.written.length > 0) this.forward();
  }

  private forward(): void {
    const { context, formatted, logged, written } = this;
    const pipeline = logPipeline(this.client, context);
    const level = rankOf(this.level, this.logger.levels);
    const label = formatted.label ?? Object(formatted.metadata).label;
    const category = typeof label === 'string' ? label : '';
    if (!forwardsLogs(pipeline) || !pipeline.settings.logLevels.forwards(category, level)) return;
    const output = mergeOutputs(written.map(readOutput), formatted.message);
    const error = takeError(output, logged, formatted, written);
    const { message, fields: properties } = output;
    for (const key of BOILERPLATE) properties[key] = undefined;
    if (formatted.exception === true || formatted.rejection === true)
      for (const key of CRASH_REPORT) properties[key] = undefined;
    if (!isStandardLevel(this.level)) properties.level = this.level;
    const text = message || (error as Partial<Error> | undefined)?.message;
    const line = { level, category, message: text, properties, error, thrown: logged?.thrown };
    submitLog(line, pipeline, context);
  }
}
