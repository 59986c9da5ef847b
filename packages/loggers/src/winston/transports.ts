// A transport may redact with a format of its own. Running that format ourselves would disturb one
// that counts or times lines, so we wait for what it hands to the transport's `log`.
import { instancePatcher, withoutConsoleCapture } from '@reqsight/sdk';
import type { Line } from './line.ts';
import { type Info, LEVEL, type Logger, type Transport } from './types.ts';
import { WaitingLines } from './waiting-lines.ts';

const watched = new WeakMap<Transport, WaitingLines>();

function accepts(transport: Transport, info: Info, logger: Logger): boolean {
  const { levels, silent, handleExceptions } = transport;
  if (!levels || silent || (info.exception === true && !handleExceptions)) return false;
  const least = transport.level || logger.level;
  return !least || Number(levels[least]) >= Number(levels[info[LEVEL] as string]);
}

function watch(transport: Transport): WaitingLines {
  const patcher = instancePatcher('winston');
  const waiting = new WaitingLines();
  let current: Line | undefined;

  const finish = patcher.guard((written?: Info): void => {
    const line = current;
    current = undefined;
    if (!transport.format) return;
    if (written) line?.addOutput(written);
    line?.release();
  });

  function begin(info: Info): void {
    finish();
    current = waiting.take(info);
  }

  function write(proceed: () => unknown): unknown {
    try {
      return withoutConsoleCapture(proceed);
    } finally {
      finish();
    }
  }

  patcher.wrap(transport, '_write', (args, proceed) => {
    begin(args[0] as Info);
    return current ? write(() => proceed(args)) : proceed(args);
  });
  // A backlog goes to `_writev`, which calls `_accept` just before it handles each line.
  patcher.wrap(transport, '_writev', (args, proceed) => write(() => proceed(args)));
  patcher.wrap(transport, '_accept', (args, proceed) => {
    const { chunk } = args[0] as { chunk: Info };
    begin(chunk);
    if (transport.logv) finish(chunk);
    return proceed(args);
  });
  patcher.wrapIfPresent(transport, 'log', (args, proceed) => {
    finish(args[0] as Info);
    return proceed(args);
  });
  watched.set(transport, waiting);
  return waiting;
}

/** Takes what the logger's format has returned, and tells the line what each transport writes. */
export function followToTransports(line: Line, info: Info): void {
  const { logger } = line;
  const { transports } = logger;
  line.formatted = info;
  // With no transport, winston prints the line in a complaint.
  if (transports.length === 0 && logger.isLevelEnabled(line.level)) line.addOutput(info);
  for (const transport of transports) {
    if (!accepts(transport, info, logger)) continue;
    (watched.get(transport) ?? watch(transport)).add(info, line);
    if (transport.format) line.hold();
    else line.addOutput(info);
  }
}
