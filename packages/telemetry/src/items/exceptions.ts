import { wallTime } from '../runtime/clock.ts';
import { copyText } from '../values/text.ts';
import {
  isError,
  isObject,
  readField,
  toRedactedText,
  toText,
  UNREADABLE,
} from '../values/values.ts';
import { commonFields } from './create.ts';
import type { ExceptionDetail, ExceptionItem, Severity } from './items.ts';
import { parseStack } from './stack.ts';

const MAX_CHAIN = 10;

/** A field whose getter throws counts as absent. */
function field(thrown: unknown, key: string): unknown {
  const value = readField(Object(thrown), key);
  return value === UNREADABLE ? undefined : value;
}

/**
 * Returns the error's `name`, or else its class name, since a subclass often leaves `name` as
 * `Error`. A class name of up to three characters is ignored, because it is probably minified.
 */
export function errorTypeName(thrown: unknown): string {
  if (!isObject(thrown)) return 'NonError';
  const name = field(thrown, 'name');
  if (typeof name === 'string' && name !== '' && name !== 'Error') return toText(name);
  const className = field(field(thrown, 'constructor'), 'name');
  const isTelling = typeof className === 'string' && className.length > 3 && className !== 'Object';
  return isTelling ? className : 'Error';
}

const PRISMA_CALL = /Invalid `[^`\n]{1,100}` invocation/;

/** Prisma puts the app's source lines and the call's arguments between the call and the reason. */
function withoutArguments(message: string): string {
  const call = PRISMA_CALL.exec(message)?.[0];
  if (call === undefined) return message;
  const lines = message.trimEnd().split('\n');
  // The reason follows a blank line, or the last source line, which an arrow marks.
  const before = lines.findLastIndex((line) => line === '' || line.includes('→'));
  return `${call}: ${lines.slice(before + 1).join('\n')}`;
}

/** Drizzle, and Knex on MySQL, write a failed query with all its parameters into the message. */
function withoutQuery(message: string, thrown: unknown): string {
  if (message.startsWith('Failed query: ') && field(thrown, 'params')) return 'Failed query';
  if (typeof field(thrown, 'clientVersion') === 'string') return withoutArguments(message);
  const fromServer = field(thrown, 'sqlMessage');
  const isPrefixed = typeof fromServer === 'string' && message.endsWith(` - ${fromServer}`);
  return isPrefixed ? fromServer : message;
}

function describe(thrown: unknown, outerIndex: number | undefined): ExceptionDetail {
  const stated = field(thrown, 'message');
  // Only name, message and stack are read: an HTTP client's error also holds the request headers.
  const given = isError(thrown) ? (stated ?? '') : thrown;
  // The query is taken out first, since cutting a long message would lose the reason at its end.
  const message = toRedactedText(typeof stated === 'string' ? withoutQuery(stated, thrown) : given);
  const typeName = errorTypeName(thrown);
  return {
    typeName,
    message: copyText(message) || typeName,
    frames: parseStack(field(thrown, 'stack'), typeof stated === 'string' ? stated : ''),
    outerIndex,
  };
}

function firstMembers(list: unknown): unknown[] {
  try {
    return Array.isArray(list) ? list.slice(0, MAX_CHAIN) : [];
  } catch {
    return [];
  }
}

function innerErrors(thrown: unknown): unknown[] {
  if (!isObject(thrown)) return [];
  const cause = field(thrown, 'cause');
  const gathered = firstMembers(field(thrown, 'errors'));
  // Validation errors keep users' input under `errors`; only an AggregateError's may be any value.
  const isAggregate = field(thrown, 'name') === 'AggregateError';
  // What `using` throws when disposal fails on top of another error.
  const isSuppressing = field(thrown, 'name') === 'SuppressedError';
  return [
    ...(isSuppressing ? [field(thrown, 'error'), field(thrown, 'suppressed')] : []),
    ...(cause == null ? [] : [cause]),
    ...(isAggregate ? gathered : gathered.filter(isError)),
  ];
}

/** Takes anything that can be thrown, and follows `cause` and `errors` to at most ten in all. */
export function createException(thrown: unknown, severity: Severity = 'error'): ExceptionItem {
  const chain = [thrown];
  const exceptions = [describe(thrown, undefined)];
  for (const [index, outer] of chain.entries()) {
    for (const inner of innerErrors(outer)) {
      if (chain.length === MAX_CHAIN || chain.includes(inner)) continue;
      chain.push(inner);
      exceptions.push(describe(inner, index));
    }
  }
  return { kind: 'exception', ...commonFields(wallTime()), exceptions, severity };
}
