// One rule decides which names hold secrets, for URL parameters, log fields and properties alike.
// It splits a name into words, so `apiKey`, `X-API-KEY` and `user[api_key]` are the same to it.
import { copyText } from '../values/text.ts';

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));

/** A secret wherever it stands in a name, also when it is joined to another word: `csrftoken`. */
const SECRET_WORD =
  /(?:token|secret|passw(?:or)?d|passphrase|passcode|credential|signature|authorization|assertion|verifier)(?:s|key|hash|value)?$|^(?:jwt|t?otp|hmac|pwd|bearer|saml|cookies?|cv[cv])$|^saml(?:re|art)|sess(?:ion)?id$/;
/** A secret only as the last word: `basic_auth`, but not `auth_method`. */
const SECRET_LAST_WORDS = words('auth pass pin pw sig');
/**
 * A name with one of these words describes a secret and holds none: `hasPassword`, `tokenCount`.
 */
const FACT_FIRST_WORDS = words('has is max min num total');
const FACT_LAST_WORDS = words(
  'age algorithm at count duration enabled endpoint error expiration expired expires expiry in ' +
    'kind length lifetime limit method ms name policy provider reason required scheme scope seconds ' +
    'size source status strength ttl type uri url usage used valid version',
);
/** Most names that end in `key` are secret, so this lists the exceptions. */
const ORDINARY_KEYS = words(
  'blob bucket cache category column composite config context correlation dedup dedupe entity ' +
    'event experiment feature field file filter flag foreign group hash hot i18n id idempotency ' +
    'index issue item job label lang language locale lock lookup map message metric object order ' +
    'page parent partition primary project property public query queue range redis resource routing ' +
    'row s3 search setting shard sort start tag template translation unique',
);
/** Most names that end in `code` are not secret, so this lists the secret ones. */
const SECRET_CODES = words(
  'access activation auth backup confirmation device fa invite login mfa oauth pass pin recovery ' +
    'reset security sms verification verify',
);
const JOINED_KEY =
  /(?:api|access|account|app|auth|client|consumer|encryption|functions|licen[cs]e|master|private|signing|subscription)key$|^(?:access|auth)code$/;
/** Sign-in flows put secrets in a URL under these names. As fields they are ordinary. */
const SECRET_IN_URLS = words('code key sas sid ticket');

const MAX_NAME_LENGTH = 128;
const MAX_CACHED_NAMES = 2000;

/** A name such as `input_tokens` is a count if its value is a number. */
type Verdict = 'secret' | 'secret-in-urls' | 'secret-unless-number' | 'ordinary';

function splitWords(name: string): string[] {
  const spaced = name
    .slice(-MAX_NAME_LENGTH)
    .replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[a-zA-Z]{3})(?=\d)/g, ' ');
  return spaced.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

function judge(all: readonly string[]): Verdict {
  // Numbers and such endings do not change what a name holds: `api_key_2`, `apiKeyValue`.
  const named = all.filter((word, at) => at === 0 || !/^(?:v?\d+|value|hash)$/.test(word));
  const [first = ''] = named;
  const last = named.at(-1) ?? '';
  const qualifier = (all[all.lastIndexOf(last) - 1] ?? '').replace(/^2/, '');
  if (named.length === 1 && SECRET_IN_URLS.has(last)) return 'secret-in-urls';
  if (FACT_FIRST_WORDS.has(first) || FACT_LAST_WORDS.has(last)) return 'ordinary';
  if (named.includes('tokens')) return 'secret-unless-number';
  if (last === 'code' && qualifier === 'status') return 'ordinary';
  const isSecret =
    named.some((word) => SECRET_WORD.test(word) || JOINED_KEY.test(word)) ||
    SECRET_LAST_WORDS.has(last) ||
    (/^keys?$/.test(last) && qualifier !== '' && !ORDINARY_KEYS.has(qualifier)) ||
    (/^codes?$/.test(last) && SECRET_CODES.has(qualifier)) ||
    (last === 'id' && qualifier === 'session');
  return isSecret ? 'secret' : 'ordinary';
}

/** The built-in rule, with the names that the user has added to it or exempted from it. */
export class SecretNames {
  private readonly overrides = new Map<string, Verdict>();
  private readonly cache = new Map<string, Verdict>();

  constructor(added: readonly string[], exempt: readonly string[]) {
    for (const name of added) this.overrides.set(splitWords(name).join(''), 'secret');
    for (const name of exempt) this.overrides.set(splitWords(name).join(''), 'ordinary');
  }

  isSecret(name: string, isNumber: boolean, isInUrl: boolean): boolean {
    const verdict = this.cache.get(name) ?? this.learn(name);
    if (verdict === 'secret-unless-number') return !isNumber;
    return verdict === 'secret' || (verdict === 'secret-in-urls' && isInUrl);
  }

  private learn(name: string): Verdict {
    const all = splitWords(name);
    // The user's `ssn` also covers `customer.ssn`.
    const overrides = all.map((_, at) => this.overrides.get(all.slice(at).join('')));
    // An exemption must match the whole name, or exempting `token` would expose `access_token`.
    const verdict = overrides[0] ?? (overrides.includes('secret') ? 'secret' : judge(all));
    if (this.cache.size === MAX_CACHED_NAMES) this.cache.clear();
    if (name.length <= MAX_NAME_LENGTH) this.cache.set(copyText(name), verdict);
    return verdict;
  }
}
