import { type TelemetryContext, TextCache, toText, truncate } from '@reqsight/telemetry';
import { isBullMqCommand } from '../bullmq/keys.ts';
import { type Database, DatabaseCall, type DatabaseSystem } from '../database-call.ts';
import { MAX_VALUE_LENGTH, MAX_VALUES } from '../limits.ts';

export const REDIS: DatabaseSystem = {
  name: 'redis',
  defaultPort: 6379,
  // An error reply opens with its kind, as in "WRONGTYPE Operation against a key".
  statusOf: ({ message }) => /^[A-Z]{3,20}(?= )/.exec(String(message))?.[0],
};

/** What node-redis throws when a watched key has changed, and EXEC is answered with `null`. */
export const WATCH_ERROR: object = { name: 'WatchError' };

const COMMAND_NAME = /^[A-Z][\w.-]{0,39}$/;
/** The commands whose first argument is a key or a channel. In all others it may be a value. */
const KEY_FIRST = new RegExp(
  '^(?:(?:[MH]?GET|[MPH]?SET|INCR|DECR|P?EXPIRE|GEO|PF|H(?!ELLO)|JSON\\.)\\w*|' +
    'APPEND|BITCOUNT|COPY|DEL|DUMP|EXISTS|PERSIST|P?TTL|RENAME(?:NX)?|STRLEN|TOUCH|TYPE|UNLINK|WATCH|' +
    'B?[LR](?:POP|PUSHX?|MOVE|POPLPUSH)|L(?:INDEX|INSERT|LEN|POS|RANGE|REM|SET|TRIM)|' +
    'S(?:ADD|CARD|DIFF|INTER|M?ISMEMBER|MEMBERS|MOVE|POP|RANDMEMBER|REM|SCAN|UNION)|' +
    'B?Z(?:ADD|CARD|COUNT|INCRBY|POP|RAN|REM|REV|M?SCORE|SCAN)\\w*|' +
    'X(?:ACK|ADD|DEL|LEN|(?:REV)?RANGE|TRIM)|S?PUBLISH|[PS]?(?:UN)?SUBSCRIBE)$',
);
const MAY_HOLD_PASSWORD = /^(?:AUTH|HELLO|ACL|CONFIG|MIGRATE|SENTINEL)$/;
const SILENT: TelemetryContext = { trace: undefined, silent: true };

function argumentText(argument: unknown): string {
  return truncate(toText(argument), MAX_VALUE_LENGTH);
}

interface CommandKind {
  readonly name: string;
  readonly isKeyFirst: boolean;
}

const kinds = new TextCache<CommandKind>();

/** Returns nothing if the name is a whole command line, since recording it would expose values. */
function kindOf(given: unknown): CommandKind | undefined {
  const written = Buffer.isBuffer(given) ? given.toString() : toText(given);
  let kind = kinds.get(written);
  if (kind === undefined) {
    const name = written.toUpperCase();
    if (!COMMAND_NAME.test(name)) return undefined;
    kind = { name, isKeyFirst: KEY_FIRST.test(name) };
    kinds.set(written, kind);
  }
  return kind;
}

function commandText(
  { name, isKeyFirst }: CommandKind,
  args: readonly unknown[],
  isFull: boolean,
): string {
  let shown = isKeyFirst ? 1 : 0;
  if (isFull && !MAY_HOLD_PASSWORD.test(name)) shown = MAX_VALUES;
  let text = name;
  for (let index = 0; index < Math.min(args.length, MAX_VALUES); index++) {
    text += index < shown ? ` ${argumentText(args[index])}` : ' ?';
  }
  return args.length > MAX_VALUES ? `${text} …` : text;
}

export function startCommand(
  database: Database,
  name: unknown,
  args: readonly unknown[],
  context: TelemetryContext | undefined,
): DatabaseCall {
  const { statements } = database.options;
  const kind = kindOf(name);
  if (!kind) return new DatabaseCall(database, { operation: 'REDIS' }, context);
  const isBullMq = isBullMqCommand(kind.name, args);
  // BullMQ's arguments hold job data, and outside a running operation it is only polling.
  const isFull = statements === 'full' && !isBullMq;
  const isPolling = isBullMq && context?.operation?.ended !== false;
  const text = statements === 'none' ? undefined : commandText(kind, args, isFull);
  const call = new DatabaseCall(
    database,
    { operation: kind.name, text },
    isPolling ? SILENT : context,
  );
  call.probe?.noteInput(kind.name, args);
  return call;
}

/** Ends each command of a batch with its own reply. A failed command's reply is an `Error`. */
export function finishEach(calls: readonly DatabaseCall[], replies: unknown): void {
  for (const [index, call] of calls.entries()) {
    const reply: unknown = Array.isArray(replies) ? replies[index] : undefined;
    call.finish(reply instanceof Error ? reply : undefined);
  }
}
