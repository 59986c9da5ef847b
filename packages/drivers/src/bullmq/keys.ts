// BullMQ's `telemetry` option does not reach its polling loops. If the app gives BullMQ a tracked
// Redis client, those commands can be told from the app's own only by their keys.
import { globalValue, versionedKey } from '@reqsight/correlation';

const MAX_QUEUES = 10_000;
const DEFAULT_PREFIX = /^(?:bull|\{bull\}):/;
/** The keys that are polled, under any prefix. A queue's name has no colon. */
const POLLED_KEY = /:([^:]+):(?:marker|events|wait|stalled|meta)$/;
const MAX_KEY_LENGTH = 512;

interface Usage {
  /** The names of the queues in use. There is no set until BullMQ is tracked. */
  queues?: Set<string>;
}

let usage: Usage | undefined;

function sharedUsage(): Usage {
  usage ??= globalValue(versionedKey('bullmq'), (): Usage => ({}));
  return usage;
}

/** Notes that BullMQ is tracked, and the name of a queue if one is known. */
export function noteQueue(name?: string): void {
  const shared = sharedUsage();
  shared.queues ??= new Set();
  if (name && shared.queues.size < MAX_QUEUES) shared.queues.add(name);
}

function firstKey(command: string, args: readonly unknown[]): unknown {
  if (command === 'XREAD') return args.at(-2);
  return command.startsWith('EVAL') ? args[2] : args[0];
}

export function isBullMqCommand(command: string, args: readonly unknown[]): boolean {
  const { queues } = sharedUsage();
  if (queues === undefined) return false;
  const key = firstKey(command, args);
  if (typeof key !== 'string' || key.length > MAX_KEY_LENGTH) return false;
  return DEFAULT_PREFIX.test(key) || queues.has(POLLED_KEY.exec(key)?.[1] ?? '');
}
