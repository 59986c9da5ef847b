import type { CallText } from './types.ts';

export type Protocol = 'http' | 'sql' | 'mongodb' | 'redis' | 'step' | 'other';

/** Longer text is cut first, which bounds the work for each call. */
const MAX_TEXT_LENGTH = 8192;
const HTTP_NAME = /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|QUERY)(?: |$)/;
const SQL_TYPE = /sql|postgres|maria|oracle|db2|cockroach|clickhouse|cassandra|^h2/i;
const SQL_TOKEN =
  /"[^"]*"|`[^`]*`|\/\*.*?(?:\*\/|$)|--[^\n]*|'(?:[^']|'')*'?|[$@]\w+|(?<![:\w]):\w+|%s|%\(\w+\)s|\b\d[\w.]*/gs;
const JSON_VALUE = /"(?:[^"\\]|\\.)*"?( ?:)?|-?\b\d[\w.+-]*|\btrue\b|\bfalse\b/g;

export function protocolOf({ name, type = '', data = '' }: CallText): Protocol {
  if (/^InProc/i.test(type)) return 'step';
  if (/redis|valkey|memcached/i.test(type)) return 'redis';
  if (/mongo/i.test(type)) return 'mongodb';
  if (SQL_TYPE.test(type)) return 'sql';
  const isHttp = /^(?:http|ajax|fetch)/i.test(type) || /^https?:\/\//.test(data);
  return HTTP_NAME.test(name) && (isHttp || name.includes(' /')) ? 'http' : 'other';
}

/** Whether a path segment or a part of a key is a value. `v2`, `oauth2` and `s3` are not. */
function isId(part: string): boolean {
  if (/^\d+$|^[\da-f]{16,}$|.(?:@|%40)./i.test(part)) return true;
  if (/^[a-z]+[-_]\d+$|^\d+[-_,]/i.test(part)) return true;
  const digits = part.replace(/\D/g, '').length;
  return digits >= 4 || (part.length >= 16 && /\d[a-z]+\d/i.test(part));
}

function segmentShape(segment: string): string {
  const extension = segment.includes('@') ? '' : (/\.[a-z]{2,5}$/.exec(segment)?.[0] ?? '');
  return isId(segment.slice(0, segment.length - extension.length)) ? `:id${extension}` : segment;
}

/** `/users/7?full=1` becomes `/users/:id`. */
function pathShape(url: string): string {
  const [path = ''] = url.replace(/^https?:\/\/[^/?#]*/, '').split(/[?#]/, 1);
  return path.split('/').map(segmentShape).join('/') || '/';
}

/** Values and placeholders become `?`, and comments go. Lists keep their length. */
export function sqlWithoutValues(sql: string): string {
  return sql
    .slice(0, MAX_TEXT_LENGTH)
    .replace(SQL_TOKEN, (token) => {
      if (/^["`]/.test(token)) return token;
      return /^[/-]/.test(token) ? ' ' : '?';
    })
    .replace(/\s+/g, ' ')
    .trim();
}

function sqlShape(sql: string): string {
  return sqlWithoutValues(sql)
    .replace(/\( ?\?(?: ?, ?\?)* ?\)/g, '(?)')
    .replace(/\(\?\)(?: ?, ?\(\?\))+/g, '(?)');
}

function redisShape(command: string): string {
  const [verb = '', key] = command.split(' ', 2);
  const parts = key?.split(/([:/|])/).map((part) => (isId(part) ? '?' : part));
  return parts ? `${verb} ${parts.join('')}` : verb;
}

/**
 * What calls that differ only in their values have in common: `GET /users/:id`,
 * `SELECT * FROM users WHERE id = ?` or `GET session:?`. Any other call keeps its name.
 */
export function shapeOf(call: CallText): string {
  const name = call.name.slice(0, MAX_TEXT_LENGTH);
  const data = call.data?.slice(0, MAX_TEXT_LENGTH);
  switch (protocolOf(call)) {
    case 'http': {
      const [method, path] = name.split(' ', 2);
      const url = path?.startsWith('/') ? path : (data ?? path);
      return url === undefined ? name : `${method} ${pathShape(url)}`;
    }
    case 'sql':
      return data ? sqlShape(data) : name;
    case 'mongodb': {
      const masked = data?.replace(JSON_VALUE, (token, colon) => (colon ? token : '?'));
      return masked ? `${name} ${masked.replace(/^\{"\w+": ?\?, ?/, '{')}` : name;
    }
    case 'redis':
      return redisShape(data || name);
    default:
      return name;
  }
}
