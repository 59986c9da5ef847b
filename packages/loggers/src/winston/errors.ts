import {
  errorTypeName,
  isError,
  isRecord,
  parseLine,
  REDACTED,
  readError,
} from '@reqsight/telemetry';
import { fieldsOf, type Output } from './output.ts';
import { type Info, MESSAGE, SPLAT } from './types.ts';

const ERROR_KEYS = ['err', 'error'];

/** The error of a log call, as it was before any format ran. */
export interface LoggedError {
  readonly thrown: Error;
  /** The field that holds it. Without one, winston has merged the error into the line. */
  readonly key?: string;
  /** The fields of the line that are the error's own. They may hold a request or a statement. */
  readonly ownKeys?: readonly string[];
}

export function findError(
  info: Info,
  lastError: Error | undefined,
  defaultMeta: object | null,
): LoggedError | undefined {
  const key = ERROR_KEYS.find((name) => isError(info[name]));
  const splat = info[SPLAT];
  const thrown =
    (isError(info) ? info : lastError) ??
    (isError(info.message) ? info.message : undefined) ??
    (Array.isArray(splat) ? splat.find(isError) : undefined);
  if (!thrown) return key ? { thrown: info[key] as Error, key } : undefined;
  return { thrown, ownKeys: Object.keys(thrown).filter((own) => !(own in Object(defaultMeta))) };
}

/** The error's type and frames, under a message that the app's format has let through. */
function withMessage(thrown: Error, message: string): object {
  const stack = String(thrown.stack).replace(thrown.message, '');
  return { name: errorTypeName(thrown), message, stack };
}

/** Whether a text shows the error's stack without its message, which was thus redacted. */
function hidesMessage(text: unknown, { stack, message }: Error): boolean {
  const frame = /\n +(at .*)/.exec(String(stack))?.[1];
  return typeof text === 'string' && !!frame && text.includes(frame) && !text.includes(message);
}

/** JSON shows an error as an object, which is mostly empty. Anything else is a replacer's doing. */
function stillHolds(info: Info, key: string, thrown: Error): boolean {
  const json = parseLine(String(info[MESSAGE]));
  return fieldsOf(info)[key] === thrown && (!json || isRecord(fieldsOf(json)[key]));
}

/** Returns the error to forward, as far as the formats left it, and clears its fields in `output`. */
export function takeError(
  { message, fields }: Output,
  logged: LoggedError | undefined,
  formatted: Info,
  written: readonly Info[],
): object | undefined {
  if (logged && !logged.key) {
    const { thrown, ownKeys = [] } = logged;
    for (const key of [...ownKeys, 'stack', 'cause']) fields[key] = undefined;
    // Many formats lose the message of an error that is logged by itself.
    const shown = message || (isError(formatted) ? formatted.message : thrown.message);
    return shown.includes(thrown.message.trim()) ? thrown : withMessage(thrown, shown);
  }
  for (const key of ERROR_KEYS) {
    const copy = isError(fields[key]) ? undefined : readError(fields[key], 'err');
    if (!copy) continue;
    Object.assign(fields, { [key]: undefined }, copy.properties);
    return copy.error;
  }
  if (!logged?.key) return undefined;
  const { thrown, key } = logged;
  if (!written.every((info) => stillHolds(info, key, thrown))) return undefined;
  fields[key] = fields.stack = undefined;
  const isRedacted = written.some((info) => hidesMessage(info[MESSAGE], thrown));
  return isRedacted ? withMessage(thrown, REDACTED) : thrown;
}
