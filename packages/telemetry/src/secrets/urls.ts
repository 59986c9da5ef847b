// Finds the logins and path tokens of the URLs in a text.
import type { SecretNames } from './names.ts';
import type { SecretSpan } from './spans.ts';

const AUTHORITY = /:\/\/([^\s/?#"]*)/g;
/** `user:password@`, where the password may hold `/`, `?` or `#` that nobody encoded. */
const LOOSE_LOGIN = /[^\s/?#":[]{0,256}:(?:(?!:\/\/)[^\s"]){1,256}(?=@)/y;
const HOST_AND_PORT = /^[^:@]*:([1-9]\d{1,4})$/;
const LOCAL_HOST = /^(?:localhost|[\d.]{7,15}):/;
/** How an `@` appears in a path: in `/@scope`, `/users/ann@`, `?to=ann@` or `/lodash@4.17`. */
const PATH_WITH_AT =
  /^(?:\/@|\/[\w.%~:-]{1,64}[/?]|\/?\?[\w.%[\]$-]{1,64}=|\/[\w.-]{1,64}@\d+(?:\.\d+){0,2}(?![\w.]))/;
const MIN_PORT = 21;
const MAX_PORT = 65_535;

/**
 * Whether text such as `host:3000` is an address, and not the start of a login. `rest` is the text
 * after it, which holds an `@`.
 */
function isAddress(authority: string, rest: string, isHttp: boolean): boolean {
  const host = authority.slice(authority.lastIndexOf('@') + 1);
  const isHostName = host.includes('.') || host.startsWith('localhost');
  const port = Number(HOST_AND_PORT.exec(host)?.[1]);
  const hasPort = port >= MIN_PORT && port <= MAX_PORT;
  if (host !== authority) return isHostName || hasPort;
  if (LOCAL_HOST.test(host)) return hasPort;
  return hasPort && (isHttp || isHostName) && PATH_WITH_AT.test(rest);
}

export function findLogins(text: string, spans: SecretSpan[]): void {
  if (!text.includes('@')) return;
  for (const { 1: authority = '', index } of text.matchAll(AUTHORITY)) {
    const start = index + '://'.length;
    const isHttp = /(?:http|ws)s?$/i.test(text.slice(Math.max(0, index - 5), index));
    LOOSE_LOGIN.lastIndex = start;
    const rest = text.slice(start + authority.length, start + authority.length + 100);
    const loose = isAddress(authority, rest, isHttp) ? undefined : LOOSE_LOGIN.exec(text)?.[0];
    const length = Math.max(authority.lastIndexOf('@'), loose?.length ?? 0);
    if (length > 0) spans.push([start, start + length]);
  }
}

/** Path formats that are known to contain a token. The one group that matches is the token. */
const TOKEN_SHAPES = new RegExp(
  [
    // A chat bot: /bot<id>:<token>
    /\/(?:bot)?\d{5,16}:([\w-]{20,})/,
    // A team's incoming webhook: /T<team>/B<bot>/<token>
    /\/T[A-Z\d]{6,14}\/(?:[A-Z\d]{7,20}\/){1,2}([A-Za-z\d]{20,})(?![\w-])/,
    // A channel's webhook, or a reply to a chat command: /<id>/<token>
    /\/(?:webhooks|interactions)\/\d{15,20}\/([\w-]{40,})/,
    // A catch hook: /hooks/catch/<account>/<token>
    /\/hooks\/catch\/\d{1,12}\/(\w+)/,
    // A JSON Web Token.
    /\/(eyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*)/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

const PATH = /\/[^\s?#"'&\\]*/g;
const MIN_TOKEN_LENGTH = 20;
const HOOK_SEGMENT = /^(?:incoming-?)?(?:web-?)?hooks?(?:b\d)?$/i;
/** Numbers, UUIDs, MongoDB's ids and ULIDs. */
const ORDINARY_ID =
  /^(?:\d+|[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}|[\da-f]{24}|[0-7][\dA-Z]{25})$/;

/** Words have no digits or runs of capitals in their middle, and random text does. */
function looksRandom(segment: string): boolean {
  if (segment.length < MIN_TOKEN_LENGTH || ORDINARY_ID.test(segment)) return false;
  const isRandom = (part: string): boolean =>
    part.length >= 12 && /\d[a-zA-Z]|[a-z][A-Z]{2}[a-z]/.test(part);
  return /^[\w.~=+-]+$/.test(segment) && segment.split(/[-_.]/).some(isRandom);
}

/** Random text is a token below a webhook's path, or right after a name such as `token`. */
export function findPathTokens(text: string, names: SecretNames, spans: SecretSpan[]): void {
  for (const match of text.matchAll(TOKEN_SHAPES)) {
    const end = match.index + match[0].length;
    spans.push([end - match.slice(1).join('').length, end]);
  }
  for (const { 0: path, index } of text.matchAll(PATH)) {
    let start = index;
    let previous = '';
    let isInHook = false;
    for (const segment of path.split('/')) {
      if (looksRandom(segment) && (isInHook || names.isSecret(previous, false, true))) {
        spans.push([start, start + segment.length]);
      }
      isInHook ||= HOOK_SEGMENT.test(segment);
      // A host's name says nothing about the segment after it.
      previous = segment.includes('.') ? '' : segment;
      start += segment.length + 1;
    }
  }
}
