// Fastify logs "incoming request" just before it runs the first hook, where tracking starts. The
// logger leaves that line here, and the plugin writes it a moment later, inside the request.
import { globalValue, stableKey } from '@reqsight/correlation';

const slot = globalValue(
  stableKey('held-line'),
  (): { line?: { request: object; write(): void } } => ({}),
);

/**
 * Holds back a log line until the plugin writes it. If the plugin does not, `write` still runs
 * within this turn of the event loop.
 */
export function deferLogLine(request: object, write: () => void): void {
  writeDeferredLogLine();
  slot.line = { request, write };
  process.nextTick(writeDeferredLogLine, request);
}

/** Writes the deferred line, unless `request` is given and the line is from another request. */
export function writeDeferredLogLine(request?: object): void {
  const { line } = slot;
  if (line === undefined || (request !== undefined && request !== line.request)) return;
  slot.line = undefined;
  line.write();
}
