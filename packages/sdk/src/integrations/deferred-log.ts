// Fastify logs "incoming request" just before it runs the first hook, where tracking starts. The
// logger leaves that line here, and the plugin writes it a moment later, inside the request.
import { globalValue, stableKey } from '@reqsight/correlation';

const slot = globalValue(
  stableKey('held-line'),
  (): { line?: { request: object; write(): void } } => ({}),
);

/** `write` runs within this turn of the event loop, whether or not the plugin comes for it. */
export function deferLogLine(request: object, write: () => void): void {
  writeDeferredLogLine();
  slot.line = { request, write };
  process.nextTick(writeDeferredLogLine, request);
}

/** Writes the line that waits, unless `request` is given and the line is another's. */
export function writeDeferredLogLine(request?: object): void {
  const { line } = slot;
  if (line === undefined || (request !== undefined && request !== line.request)) return;
  slot.line = undefined;
  line.write();
}
