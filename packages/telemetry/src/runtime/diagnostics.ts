import { escapeControls } from '../values/terminal.ts';
import { toText } from '../values/values.ts';
import { runUntracked } from './untracked.ts';

/** Receives reqsight's warnings about itself. `console` and pino or winston loggers all work. */
export interface DiagnosticsLogger {
  /** Logs one warning. The message starts with `reqsight:`. */
  warn(message: string): void;
}

/** Reports each cause once, so that a fault on every request does not flood the log. */
export class Diagnostics {
  private readonly reported = new Set<string>();

  constructor(public logger: DiagnosticsLogger) {}

  /** `cause` is a short key from a bounded set. `message` names the cause and the fix. */
  warn(cause: string, message: string): void {
    if (this.reported.has(cause)) return;
    this.reported.add(cause);
    this.log(message);
  }

  /** Reports every time, so the caller must limit how often. */
  log(message: string): void {
    try {
      // Untracked, because the logger may be one whose lines we forward.
      const result = runUntracked(() => this.logger.warn(`reqsight: ${escapeControls(message)}`));
      // An async logger fails by rejecting.
      Promise.resolve(result).catch(() => {});
    } catch {
      // A broken logger leaves nowhere to report to, and must not break the app.
    }
  }

  /** For an error that must not reach the app. `what` names the code that threw it. */
  threw(what: string, error: unknown, consequence: string): void {
    this.warn(`threw:${what}`, `${what} threw ${JSON.stringify(toText(error))}. ${consequence}`);
  }
}
