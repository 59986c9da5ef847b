import { format } from 'node:util';
import { globalValue, versionedKey } from '@reqsight/correlation';
import {
  activeContext,
  createLogItem,
  forwardsLogs,
  isError,
  isObject,
  Patcher,
  type PipelineTracker,
  stripTerminalCodes,
  toRedactedText,
} from '@reqsight/telemetry';

const CATEGORY = 'console';
/** Each method's level on pino's scale. */
const METHODS = { debug: 20, log: 30, info: 30, warn: 40, error: 50 };
type Method = keyof typeof METHODS;

const capture = globalValue(versionedKey('console'), () => ({
  clients: new Set<PipelineTracker>(),
  patcher: undefined as Patcher | undefined,
  isPaused: false,
}));

/** Runs a logger that may print with `console`, and whose line is forwarded in another way. */
export function withoutConsoleCapture<Result>(fn: () => Result): Result {
  const { isPaused } = capture;
  capture.isPaused = true;
  try {
    return fn();
  } finally {
    capture.isPaused = isPaused;
  }
}

function forward(client: PipelineTracker, method: Method, args: unknown[]): void {
  const level = METHODS[method];
  const context = activeContext();
  const pipeline = client.pipelineFor(context);
  const isAnothers = context?.operation && context.operation.pipeline !== pipeline;
  if (context?.silent || isAnothers || !forwardsLogs(pipeline)) return;
  if (!pipeline.settings.logLevels.forwards(CATEGORY, level)) return;
  const message = formatLikeConsole(args);
  if (message.trim() === '') return;
  const entry = { category: CATEGORY, level, message, properties: {}, error: args.find(isError) };
  pipeline.submit(createLogItem(entry, pipeline, context), context);
}

/** The text that `console.log()` would print, with objects as masked JSON. */
export function formatLikeConsole(args: readonly unknown[]): string {
  // Redact objects, because a request or an HTTP client's error would print its headers.
  const plain = args.map((arg) => (isObject(arg) ? toRedactedText(arg) : arg));
  const [first] = args;
  // The objects are strings by now, so %j, %o and %O would put quotes around them.
  if (typeof first === 'string' && args.length > 1) plain[0] = first.replace(/%[%joO]/g, asText);
  return stripTerminalCodes(format(...plain));
}

function asText(placeholder: string): string {
  return placeholder === '%%' ? placeholder : '%s';
}

function patchConsole(): Patcher {
  const diagnostics = () => [...capture.clients][0]?.pipelineFor(undefined).diagnostics;
  const patcher = new Patcher({ library: 'console', diagnostics });
  for (const method of Object.keys(METHODS) as Method[]) {
    patcher.wrap(console, method, (args, proceed) => {
      proceed(args);
      if (capture.isPaused) return;
      // Skip console calls made inside a hook. Capturing them would run the hook again, forever.
      withoutConsoleCapture(() => {
        for (const client of capture.clients) forward(client, method, args);
      });
    });
  }
  return patcher;
}

/**
 * Turns console capture on or off for a client. All clients share one set of patches, which is
 * undone when the last client stops capturing.
 */
export function captureConsole(client: PipelineTracker, isOn: boolean): void {
  if (isOn) capture.clients.add(client);
  else capture.clients.delete(client);
  if (capture.clients.size > 0) capture.patcher ??= patchConsole();
  else {
    capture.patcher?.undo();
    capture.patcher = undefined;
  }
}
