import { aFunction, type Checks, check, listOf, rejectOption } from '@reqsight/telemetry';

/** How an adapter records requests. `Request` is the framework's own type. */
export interface RequestOptions<Request> {
  /**
   * Requests for which nothing is recorded, not even their calls and logs. A string matches a whole
   * path, or a prefix if it ends in `*`. Paths are matched without the query. By default no request
   * is ignored.
   */
  ignore?: string | RegExp | readonly (string | RegExp)[] | ((request: Request) => boolean);
  /**
   * Returns the name of a request, or `undefined` to keep the default, `METHOD /route/:template`.
   * Keep ids and other request values out of the name, because requests are grouped by it.
   */
  name?: (request: Request, route: string | undefined) => string | undefined;
  /**
   * Returns whether a completed response counts as a success, or `undefined` to keep the default: a
   * status under 400, or 401, is a success. An aborted request always fails.
   */
  success?: (status: number, request: Request) => boolean | undefined;
  /**
   * Whether the caller's trace headers are used. Turn this off for a public endpoint, where callers
   * must not choose trace ids or set baggage.
   * @defaultValue true
   */
  trustIncomingIds?: boolean | ((request: Request) => boolean);
  /** A response header to put the trace id in, such as `x-trace-id`. By default none is sent. */
  traceIdHeader?: string;
}

const aPath = check(
  "a RegExp or a path that starts with '/'",
  (value) => isRegExp(value) || (typeof value === 'string' && value.startsWith('/')),
);

function isRegExp(value: unknown): value is RegExp {
  return Object.prototype.toString.call(value) === '[object RegExp]';
}

export const REQUEST_OPTION_CHECKS: Checks<RequestOptions<never>> = {
  ignore(value, path) {
    if (typeof value !== 'function') (Array.isArray(value) ? listOf(aPath) : aPath)(value, path);
  },
  name: aFunction,
  success: aFunction,
  trustIncomingIds: check('true, false or a function', (value) =>
    ['boolean', 'function'].includes(typeof value),
  ),
  traceIdHeader(value, path) {
    if (typeof value !== 'string' || !/^[\w!#$%&'*+.^`|~-]+$/.test(value)) {
      rejectOption(path, value, "a header name such as 'x-trace-id'");
    }
  },
};

/** Whether a request target, such as `/a?b`, has one of these paths. */
export function pathMatcher(paths: readonly (string | RegExp)[]): (url: string) => boolean {
  const withoutSlash = (path: string): string => (path.endsWith('/') ? path.slice(0, -1) : path);
  const texts = paths.filter((path) => typeof path === 'string');
  const whole = new Set(texts.map(withoutSlash));
  const prefixes = texts.filter((path) => path.endsWith('*')).map((path) => path.slice(0, -1));
  const patterns = paths.filter(isRegExp);
  return (url) => {
    const query = url.indexOf('?');
    const path = query < 0 ? url : url.slice(0, query);
    return (
      whole.has(withoutSlash(path)) ||
      prefixes.some((prefix) => path.startsWith(prefix)) ||
      // Unlike test(), search() ignores the position that a global RegExp remembers.
      patterns.some((pattern) => path.search(pattern) >= 0)
    );
  };
}
