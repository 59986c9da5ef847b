// The log hook gets a line only as text, with its errors and secrets already printed into it. So
// the methods of the invocation's context are wrapped, and the hook tells what the app's own log
// hooks made of the line.
import { format } from 'node:util';
import { formatLikeConsole, withoutConsoleCapture } from '@reqsight/sdk';
import {
  activeContext,
  forwardsLogs,
  isError,
  type Patcher,
  submitLog,
  type TelemetryContext,
} from '@reqsight/telemetry';
import type { App, InvocationContext, LogHookContext } from './internals.ts';

/** Each method's level, by the host's name for it. */
const METHODS = {
  trace: 'trace',
  debug: 'debug',
  log: 'information',
  info: 'information',
  warn: 'warning',
  error: 'error',
};

const LEVELS: Readonly<Record<string, number | undefined>> = {
  trace: 10,
  debug: 20,
  information: 30,
  warning: 40,
  error: 50,
  critical: 60,
};

/** Forwards the lines of `context.log()` and its siblings. */
export class InvocationLogs {
  private readonly watched = new WeakSet<object>();
  /** The line that is being written, as all log hooks share it. */
  private hooked: LogHookContext | undefined;

  constructor(
    app: App,
    private readonly patcher: Patcher,
    private readonly contextOf: (invocation: InvocationContext) => TelemetryContext | undefined,
  ) {
    try {
      app.hook.log?.((line) => {
        if (line.category === 'user') this.hooked = line;
      });
    } catch {
      // A host before 4.34 has no log hooks, so none of the app's can change a line either.
    }
  }

  watch(invocation: InvocationContext): void {
    const contexts: object = Object.getPrototypeOf(invocation);
    const target = 'log' in contexts ? contexts : invocation;
    if (this.watched.has(target)) return;
    this.watched.add(target);
    for (const [method, level] of Object.entries(METHODS)) {
      this.patcher.wrap<InvocationContext>(target, method, (args, proceed, self) => {
        this.takeHooked();
        const result = withoutConsoleCapture(() => proceed(args));
        this.forward(self, level, args);
        return result;
      });
    }
  }

  private takeHooked(): LogHookContext | undefined {
    const { hooked } = this;
    this.hooked = undefined;
    return hooked;
  }

  private forward(invocation: InvocationContext, calledLevel: string, args: unknown[]): void {
    const hooked = this.takeHooked();
    const own = this.contextOf(invocation);
    const level = LEVELS[hooked?.level ?? calledLevel];
    const pipeline = own?.operation?.pipeline;
    if (!pipeline || level === undefined || !forwardsLogs(pipeline)) return;
    // The host's category for these lines, which `host.json` also uses.
    const category = `Function.${invocation.functionName}.User`;
    if (!pipeline.settings.logLevels.forwards(category, level)) return;
    const isRewritten = hooked !== undefined && hooked.message !== format(...args);
    const text = isRewritten
      ? { message: hooked.message }
      : { message: formatLikeConsole(args), error: args.find(isError) };
    // The current context has the invocation's steps and scopes, unless it is another's.
    const current = activeContext();
    const context = current?.requestSpanId === own.requestSpanId ? current : own;
    submitLog({ level, category, ...text }, pipeline, context);
  }
}
