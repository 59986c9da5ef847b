// GraphQL has no field that tells whose fault an error is, so this goes by the servers' conventions.
import { isClientError } from '@reqsight/http';
import { type Properties, toText } from '@reqsight/telemetry';
import type { Call } from '../calls/call.ts';
import type { Settings } from './options.ts';

interface GraphQLError {
  readonly name?: string;
  readonly message?: string;
  readonly path?: readonly (string | number)[];
  readonly originalError?: unknown;
  readonly extensions?: { code?: unknown; http?: { status?: number } };
  readonly [Symbol.toStringTag]?: string;
}

/**
 * What a `GraphQLError` with no telling code or status is taken for. `request` errors have no
 * path, and so come from no resolver. Yoga defines `all` of them as expected.
 */
export type Expected = 'none' | 'request' | 'all';

const SERVER_CODE = /INTERNAL|SERVER|SERVICE|GATEWAY|UNAVAILABLE|TIMEOUT/i;
const CLIENT_CODE =
  /^BAD_|INPUT|INVALID|VALIDATION|PARSE|^OPERATION_RESOLUTION|PERSISTED_?QUERY|UNAUTH|NOT_?AUTH|AUTH_|FORBIDDEN|DENIED|NOT_?FOUND|CONFLICT|ALREADY_|TOO_MANY|RATE_?LIMIT/i;
/** The executor's own errors about what a resolver has returned. */
const BAD_OUTPUT =
  /^(?:Cannot return null|Expected (?:Iterable|value of type)|Abstract type|Runtime Object type|(?:\w+|Enum "\w+") cannot represent)/;
const MAX_WRAPPERS = 5;

export function isGraphQLError(error: unknown): error is GraphQLError {
  const { name, [Symbol.toStringTag]: tag }: GraphQLError = Object(error);
  return name === 'GraphQLError' || tag === 'GraphQLError';
}

/** The error that was thrown, and then the wrappers that the server has put around it. */
function unwrap(outer: unknown): unknown[] {
  const chain = [outer];
  while (isGraphQLError(chain[0]) && chain[0].originalError && chain.length <= MAX_WRAPPERS) {
    chain.unshift(chain[0].originalError);
  }
  return chain;
}

function isClients(outer: GraphQLError, thrown: unknown, expected: Expected): boolean {
  const { extensions, message = '', path } = outer;
  const status = extensions?.http?.status ?? 0;
  if (status >= 400) return status < 500;
  const code = typeof extensions?.code === 'string' ? extensions.code : '';
  if (SERVER_CODE.test(code)) return false;
  if (CLIENT_CODE.test(code) || isClientError(thrown)) return true;
  // A custom scalar may refuse a variable with any kind of error.
  if (!path && message.startsWith('Variable "$')) return true;
  if (!isGraphQLError(thrown)) return false;
  return expected === 'all' ? !BAD_OUTPUT.test(message) : expected === 'request' && !path;
}

/** Records one exception for the errors of a result, if any of them is the server's. */
export function reportErrors(
  call: Call,
  errors: readonly unknown[] | undefined,
  settings: Settings,
  expected: Expected = 'request',
): void {
  if (!errors) return;
  const chains = errors.flatMap((outer) => {
    call.noteError(outer);
    const chain = unwrap(outer);
    const [thrown] = chain;
    if (call.isAbandoned && Object(thrown).name === 'AbortError') return [];
    const isMistake = settings.isClientError(thrown) ?? isClients(Object(outer), thrown, expected);
    return isMistake ? [] : [chain];
  });
  if (chains[0] === undefined) return;
  const [error, ...wrappers] = chains[0];
  const { path }: GraphQLError = Object(chains[0].at(-1));
  const properties: Properties = {};
  if (Array.isArray(path)) properties['graphql.path'] = toText(path.join('.'));
  if (chains.length > 1) properties['graphql.errorCount'] = chains.length;
  call.fail({ error, wrappers, properties });
}
