import { unquote } from '@reqsight/telemetry';
import { DESTINATION_KEYS, intendedKey } from './connection-keys.ts';

const MAX_LENGTH = 4096;
// uuid's validate() is too strict: it rejects a GUID without version bits, as many test keys are.
const GUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const HOST_ONLY = /^https:\/\/[a-z\d-]+(?:\.[a-z\d-]+)*$/i;
const VARIABLE_NAME = /^(?:export\s+|set\s+|\$env:)?APPLICATIONINSIGHTS_CONNECTION_STRING\s*[=:]/i;
const GLOBAL_ENDPOINT = 'https://dc.services.visualstudio.com';

export interface Connection {
  readonly instrumentationKey: string;
  /** The URL has no trailing slash. */
  readonly ingestionEndpoint: string;
  /** Only Live Metrics checks this, so that a mistake in it does not stop other telemetry. */
  readonly liveEndpoint: string | undefined;
  readonly applicationId: string | undefined;
  readonly aadAudience: string | undefined;
}

/** `cause` must never quote a value, because the message ends up in logs. */
function fail(cause: string): never {
  throw new TypeError(cause);
}

function readPairs(text: string, warnings: string[]): Map<string, string> {
  const pairs = new Map<string, string>();
  const spellings = new Map<string, string>();
  const parts = text.split(/[;\r\n]/).filter((part) => part.trim() !== '');
  for (const [index, part] of parts.entries()) {
    const equals = part.indexOf('=');
    // A URL before the first = is a value, which no message may quote.
    if (equals < 0 || part.slice(0, equals).includes('//'))
      fail(`part ${index + 1} is not of the form Key=Value`);
    const key = part.slice(0, equals).replace(/\s/g, '').toLowerCase();
    const value = unquote(part.slice(equals + 1));
    if (pairs.has(key) && pairs.get(key) !== value) fail(`part ${index + 1} repeats a key`);
    pairs.set(key, value);
    spellings.set(key, part.slice(0, equals).trim());
  }
  const present = [...pairs.keys()];
  for (const [key, spelling] of spellings) {
    const intended = intendedKey(key, present);
    if (intended === undefined) continue;
    const cause = `it has the unknown key ${JSON.stringify(spelling)}; write ${intended}`;
    if (DESTINATION_KEYS.includes(intended)) fail(cause);
    warnings.push(cause);
  }
  return pairs;
}

/** The endpoint that `EndpointSuffix` and `Location` give a service, if there is a suffix. */
function suffixEndpoint(pairs: Map<string, string>, service: string): string | undefined {
  const suffix = pairs.get('endpointsuffix')?.replace(/^\.+|[./]+$/g, '');
  const host = [pairs.get('location'), service, suffix].filter(Boolean).join('.');
  return suffix ? `https://${host.toLowerCase()}` : undefined;
}

function readEndpoint(pairs: Map<string, string>): string {
  const stated = pairs.get('ingestionendpoint');
  if (stated !== undefined) {
    if (!/^https?:\/\/\S+$/i.test(stated) || !URL.canParse(stated)) {
      fail('IngestionEndpoint is not a URL that starts with https:// or http://');
    }
    const { origin, pathname, username, search } = new URL(stated);
    if (username || search) fail('IngestionEndpoint has a login or a query');
    return origin + pathname.replace(/(?:\/v2(?:\.1)?\/track)?\/*$/i, '');
  }
  const endpoint = suffixEndpoint(pairs, 'dc') ?? GLOBAL_ENDPOINT;
  if (!HOST_ONLY.test(endpoint)) fail('Location and EndpointSuffix do not make a host name');
  return endpoint;
}

/**
 * Reads a connection string as people paste it, or a bare instrumentation key. Throws a `TypeError`
 * whose message is the cause, and adds minor problems to `warnings`.
 */
export function parseConnectionString(pasted: string, warnings: string[] = []): Connection {
  if (pasted.length > MAX_LENGTH) fail(`it is longer than ${MAX_LENGTH} characters`);
  const text = unquote(unquote(pasted).replace(VARIABLE_NAME, ''));
  if (text.startsWith('@Microsoft.KeyVault'))
    fail('it is a Key Vault reference that did not resolve');
  const pairs = readPairs(GUID.test(text) ? `InstrumentationKey=${text}` : text, warnings);
  const key = pairs.get('instrumentationkey') || fail('it has no InstrumentationKey');
  if (!GUID.test(key)) fail('InstrumentationKey is not a GUID');
  const applicationId = pairs.get('applicationid') || undefined;
  if (applicationId && !/^[\w-]{1,64}$/.test(applicationId)) fail('ApplicationId is not a GUID');
  return {
    instrumentationKey: key.toLowerCase(),
    ingestionEndpoint: readEndpoint(pairs),
    liveEndpoint: pairs.get('liveendpoint') || suffixEndpoint(pairs, 'live'),
    applicationId,
    aadAudience: pairs.get('aadaudience') || undefined,
  };
}
