import { performance } from 'node:perf_hooks';
import {
  type Diagnostics,
  type Exporter,
  type FlushResult,
  type Item,
  type ItemDefaults,
  type Severity,
  startTimer,
} from '@reqsight/telemetry';
import { LineQueue } from './line-queue.ts';
import { type Level, logLines } from './log-lines.ts';

const POLL_MS = 5;

const LEVELS: Readonly<Record<Severity, Level>> = {
  verbose: 'debug',
  information: 'info',
  warning: 'warn',
  error: 'error',
  critical: 'fatal',
};

function levelOf(item: Item): Level {
  if ('severity' in item) return LEVELS[item.severity];
  return 'success' in item && !item.success ? 'warn' : 'info';
}

function summarize(item: Item): string {
  switch (item.kind) {
    case 'request':
    case 'dependency':
      return `${item.name} ${item.resultCode} ${item.duration.toFixed(1)} ms`;
    case 'exception':
      return `${item.exceptions[0]?.typeName}: ${item.exceptions[0]?.message}`;
    case 'trace':
      return item.message;
    case 'metric':
      return `${item.name} ${item.value}`;
    default:
      return item.name;
  }
}

function fieldsOf(item: Item, defaults: ItemDefaults): object {
  // pino has its own `time` and `name`. Only other outputs use `attributes` and `judgedByStatus`.
  const { time, name, attributes, judgedByStatus, ...fields }: Record<string, unknown> = {
    ...item,
  };
  return {
    ...fields,
    itemName: name,
    timestamp: new Date(item.time).toISOString(),
    context: { ...defaults.context, ...item.context },
    properties: { ...defaults.properties, ...item.properties },
  };
}

export interface ConsoleOptions {
  readonly diagnostics: Diagnostics;
  /** How long the exit of the process waits for a reader that has stopped reading. */
  readonly exitTimeoutMs: number;
  /** Runs before the first item is written. */
  onFirstItem(): void;
}

export function openStdout(diagnostics: Diagnostics): LineQueue {
  return new LineQueue('stdout', (reason) => {
    const cause = reason === 'stdout-full' ? 'is full or is not being read' : 'is closed';
    diagnostics.warn(
      reason,
      `Items are dropped because stdout ${cause}. Check what reads it, or set a destination.`,
    );
  });
}

/** Writes each item to stdout as one pino line, without ever waiting for the reader. */
export function createConsoleExporter(
  { diagnostics, exitTimeoutMs, onFirstItem }: ConsoleOptions,
  queue: LineQueue = openStdout(diagnostics),
): Exporter {
  const write = logLines(queue);
  let isFirst = true;
  let isExiting = false;

  async function flush(timeoutMs: number, atDeadline?: () => void): Promise<FlushResult> {
    const before = queue.stats();
    const deadline = performance.now() + timeoutMs;
    const lastLine = before.sent + before.waiting;
    while (queue.size > 0 && queue.stats().sent < lastLine && performance.now() < deadline) {
      await new Promise<void>((resolve) => startTimer(resolve, POLL_MS).ref());
    }
    const sent = Math.min(queue.stats().sent - before.sent, before.waiting);
    atDeadline?.();
    const waiting = Math.min(queue.stats().waiting, before.waiting - sent);
    return { sent, spooled: 0, dropped: before.waiting - sent - waiting, waiting };
  }

  return {
    name: 'console',
    export(item, defaults) {
      if (isFirst) onFirstItem();
      isFirst = false;
      write(levelOf(item), fieldsOf(item, defaults), summarize(item));
      if (isExiting) queue.drainSync(exitTimeoutMs);
    },
    flush: (timeoutMs) => flush(timeoutMs),
    close: (timeoutMs) => flush(timeoutMs, () => queue.discard('closed')),
    stats: () => queue.stats(),
    save(moment) {
      isExiting = moment === 'exit';
      if (isExiting) queue.drainSync(exitTimeoutMs);
    },
  };
}
