import { types } from 'node:util';
import { type Check, check, isRecord, listOf, rejectOption, shape } from '@reqsight/telemetry';
import type { CallEndpoint } from './endpoint.ts';

/**
 * Selects outgoing calls by a host pattern, a list of patterns or a function. A string is
 * `api.example.com`, `*.example.com` or `*`, and matches any port unless it ends in `:port`. A
 * RegExp is tested against the host name alone.
 */
export type CallFilter =
  string | RegExp | readonly (string | RegExp)[] | ((endpoint: CallEndpoint) => boolean);

/** Which outgoing HTTP calls get trace headers, and which are recorded. */
export interface OutgoingOptions {
  /**
   * The calls that get trace headers.
   * @defaultValue all calls except those to Azure Storage
   */
  propagateTo?: CallFilter;
  /**
   * The calls that are recorded as dependency items.
   * @defaultValue all calls
   */
  record?: CallFilter;
}

type Matcher = (endpoint: CallEndpoint) => boolean;

const HOST_PATTERN = /^(?:\*|(\*\.)?([^\s*:/?#@[\]\\,]+|\[[\da-f:.]+\]))(?::(\d{1,5}))?$/i;
const AZURE_STORAGE =
  /\.core\.(?:windows\.net|chinacloudapi\.cn|cloudapi\.de|usgovcloudapi\.net|microsoft\.scloud|eaglex\.ic\.gov)\.?$/;

/** The Application Insights SDKs leave Storage's signed requests alone, and so do we. */
export const isNotAzureStorage: Matcher = ({ hostname }) => !AZURE_STORAGE.test(hostname);

function withoutRootDot(hostname: string): string {
  return hostname.endsWith('.') ? hostname.slice(0, -1) : hostname;
}

/** Returns `undefined` if the text is not a valid host pattern. */
function hostMatcher(pattern: string | RegExp): Matcher | undefined {
  if (typeof pattern !== 'string') {
    // Unlike test(), search() ignores the position that a global RegExp remembers.
    return ({ hostname }) => withoutRootDot(hostname).search(pattern) >= 0;
  }
  const [isPattern, wildcard, host, portText] = HOST_PATTERN.exec(pattern.trim()) ?? [];
  if (!isPattern || !URL.canParse(`http://${host ?? 'any'}:${portText ?? ''}`)) return undefined;
  const name = host && withoutRootDot(new URL(`http://${host}`).hostname);
  const suffix = `.${name}`;
  return ({ hostname, port }) => {
    if (portText !== undefined && port !== Number(portText)) return false;
    const called = withoutRootDot(hostname);
    return name === undefined || (wildcard ? called.endsWith(suffix) : called === name);
  };
}

export function toMatcher(filter: CallFilter): Matcher {
  if (typeof filter === 'function') return filter;
  const matchers = [filter].flat().flatMap((pattern) => hostMatcher(pattern) ?? []);
  return (endpoint) => matchers.some((matches) => matches(endpoint));
}

const aHost = check(
  "a RegExp or a host with no scheme or path, such as 'api.example.com', '*.example.com' or 'localhost:8080'",
  (value) => types.isRegExp(value) || (typeof value === 'string' && Boolean(hostMatcher(value))),
);

const aFilter: Check = (value, path) => {
  if (typeof value !== 'function') (Array.isArray(value) ? listOf(aHost) : aHost)(value, path);
};

export const checkOutgoingOption: Check = (value, path) => {
  if (typeof value === 'boolean') return;
  if (!isRecord(value) || types.isRegExp(value)) {
    rejectOption(path, value, 'true, false or { propagateTo, record }');
  }
  shape<OutgoingOptions>({ propagateTo: aFilter, record: aFilter })(value, path);
};
