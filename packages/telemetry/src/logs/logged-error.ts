// Errors are read back from the written line, so that `redact` and serializers apply to them.
import type { Properties } from '../items/items.ts';
import { isRecord } from '../values/option-checks.ts';
import { readField } from '../values/values.ts';

const CAUSED_BY = '\ncaused by: ';
const MAX_CAUSES = 10;
const FIRST_FRAME = /\n[ \t]+at /;
/** Only these are kept. Other fields may hold a statement's values or a request's body. */
const TELLING_FIELDS = ['code', 'status', 'statusCode'];

interface ErrorCopy {
  name: string | undefined;
  message: string;
  stack: string;
  cause?: unknown;
  errors?: unknown[];
}

function text(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function fromStack(stack: string): ErrorCopy {
  const [heading = ''] = stack.split(FIRST_FRAME, 1);
  const [prefix = '', name] = /^([\w$.]+)(?: \[\w+\])?(?:: |$)/.exec(heading) ?? [];
  return { name, message: heading.slice(prefix.length), stack };
}

function toCopy(logged: unknown, depth = 0): ErrorCopy | undefined {
  if (!isRecord(logged) || typeof logged.message !== 'string') return undefined;
  // pino's serializer appends the causes to both the stack and the message.
  const [own = '', ...rest] = (text(logged.stack) ?? '').split(CAUSED_BY, MAX_CAUSES);
  const causes = rest.map(fromStack);
  for (const [index, cause] of causes.entries()) cause.cause = causes[index + 1];
  const appended = causes.map(({ message }) => `: ${message}`).join('');
  const { message, aggregateErrors } = logged;
  // Prefer the name in the stack. `type` is the class name, which a minifier changes and which
  // hides a DOMException's name.
  const stackName = fromStack(own).name;
  const tellingName = stackName === 'Error' ? undefined : stackName;
  const inner = (value: unknown): unknown =>
    depth < MAX_CAUSES ? (toCopy(value, depth + 1) ?? text(value)) : undefined;
  return {
    name: tellingName ?? text(logged.type) ?? text(logged.name),
    message: appended && message.endsWith(appended) ? message.slice(0, -appended.length) : message,
    stack: own,
    cause: causes[0] ?? inner(logged.cause),
    errors: Array.isArray(aggregateErrors)
      ? aggregateErrors.slice(0, MAX_CAUSES).map(inner)
      : undefined,
  };
}

/** The fields of an error that are kept as properties, under names such as `err.code`. */
export function errorProperties(error: object, key: string): Properties {
  const properties: Properties = {};
  for (const field of TELLING_FIELDS) {
    const value = readField(error, field);
    if (typeof value === 'string' || typeof value === 'number')
      properties[`${key}.${field}`] = value;
  }
  return properties;
}

/** Reads the error that a line holds under `key`, if any, and its fields to keep as properties. */
export function readError(
  logged: unknown,
  key: string,
): { error: object; properties: Properties } | undefined {
  const error = toCopy(logged);
  return error && { error, properties: errorProperties(logged as object, key) };
}
