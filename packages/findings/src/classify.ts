import { type Protocol, protocolOf, shapeOf, sqlWithoutValues } from './shape.ts';
import type { Call, CallText } from './types.ts';

/** `other` changes no data and fetches none that the app could ask for in another way. */
type Effect = 'read' | 'write' | 'begin' | 'end' | 'other';

interface Traits {
  readonly effect: Effect;
  /** It selects by the value of a key, so that many such calls could be one. */
  readonly isLookup?: boolean;
  /** It takes a list of keys. `maybe` if the text does not show how many. */
  readonly list?: 'yes' | 'maybe' | undefined;
  /** It continues an earlier call. `maybe` for an offset or a range, which a lookup can have too. */
  readonly page?: 'yes' | 'maybe' | undefined;
}

interface Kind extends Traits {
  readonly protocol: Protocol;
  readonly shape: string;
}

/** A call, with what its text tells about it. */
export interface ClassifiedCall extends Kind {
  readonly call: Call;
  readonly end: number;
  /** Equal for calls of one shape to one target. */
  readonly key: string;
}

const MAX_REMEMBERED = 1000;
const PAGE_PARAMETER =
  /[?&](?:[^=&]{0,40}(?:page|offset|cursor|token|marker|after|before|continu)[^=&]{0,20}|\$?skip|%24skip|start\w{0,9}|since\w{0,9}|from|next|p)=|\/pages?\/\d/i;
const PAGE_SIZE = /(?:per_?page|page_?size|access_?token)=/gi;
const REDIS_READ =
  /^(?:M?GET|HM?GET|HGETALL|H?EXISTS|SMEMBERS|SISMEMBER|[SZ]CARD|ZSCORE|Z(?:REV)?RANK|[HL]LEN|P?TTL|JSON\.GET)$/;

function sqlTraits(sql: string): Traits {
  const verb = /^[ (]*(\w*)/.exec(sql)?.[1] ?? '';
  if (/^(?:BEGIN|START)$/.test(verb)) return { effect: 'begin' };
  if (/^(?:COMMIT|ROLLBACK|END|ABORT)$/.test(verb)) {
    return { effect: / TO /.test(sql) ? 'write' : 'end' };
  }
  if (/^(?:SET|SHOW|USE|FETCH|DECLARE|CLOSE|SAVEPOINT|RELEASE|CONNECT|PREPARE)$/.test(verb)) {
    return { effect: 'other' };
  }
  // A lock is taken in order to write.
  const writes = /\b(?:INSERT|UPDATE|DELETE|MERGE|FOR SHARE|UPDLOCK)\b/.test(sql);
  if (writes || !/^(?:SELECT|WITH)$/.test(verb)) return { effect: 'write' };
  // Without a table it is a ping, a lock or a sequence. ORMs read the catalog as they start.
  if (!/ FROM\b/.test(sql) || /\b(?:INFORMATION_SCHEMA|PG_CATALOG|PG_TYPE)\b/.test(sql)) {
    return { effect: 'other' };
  }
  const hasLimit = /\b(?:LIMIT|TOP|FETCH)\b/.test(sql);
  const hasRange = /(?:[^<>-]>|<)=? ?\(?\?|\bBETWEEN\b/.test(sql);
  // This is how Prisma continues from a cursor.
  const isKeyset = (hasRange && hasLimit) || /[<>]=? ?\(SELECT\b/.test(sql);
  const hasOffset = /\bOFFSET\b|\bLIMIT \? ?,/.test(sql);
  const hasList = /\bIN ?\( ?(?:\(\?[?, ]*\)|\?) ?,/.test(sql);
  return {
    effect: 'read',
    isLookup: /[^<>!]= ?(?:ANY ?\(|CAST ?\(|\()?\?|\? ?=|\bIN ?\( ?\?/.test(sql),
    list: hasList ? 'yes' : /\bANY ?\(/.test(sql) ? 'maybe' : undefined,
    page: isKeyset ? 'yes' : hasOffset || hasRange ? 'maybe' : undefined,
  };
}

function mongoTraits(verb: string, command: string): Traits {
  if (
    /^(?:getMore|killCursors|ping|hello|buildInfo|endSessions|list\w+|createIndexes|create)$/.test(
      verb,
    )
  ) {
    return { effect: 'other' };
  }
  if (!/^(?:find|aggregate|count|distinct)$/.test(verb) || /"\$(?:out|merge)"/.test(command)) {
    return { effect: 'write' };
  }
  const isKeyset = /"\$[gl]te?"/.test(command) && /"\$?limit"/.test(command);
  return {
    effect: 'read',
    isLookup: /"(?:filter|query|\$match)": ?\{ ?"/.test(command),
    list: command.includes('"$in"') ? 'maybe' : undefined,
    page: isKeyset ? 'yes' : /"(?:\$?skip|\$[gl]te?)"/.test(command) ? 'maybe' : undefined,
  };
}

function traitsOf(protocol: Protocol, { name, data }: CallText): Traits {
  const [verb = ''] = name.split(' ', 1);
  switch (protocol) {
    case 'sql': {
      // A name in quotes may be a keyword.
      const sql = sqlWithoutValues(data || name).replace(/"[^"]*"|`[^`]*`/g, 'x');
      return sqlTraits(sql.toUpperCase());
    }
    case 'mongodb':
      return mongoTraits(verb, data ?? '');
    case 'redis':
      if (!REDIS_READ.test(verb.toUpperCase())) return { effect: 'write' };
      return { effect: 'read', isLookup: true, list: /^MGET/i.test(verb) ? 'yes' : undefined };
    case 'http': {
      if (verb !== 'GET' && verb !== 'HEAD') return { effect: 'write' };
      const url = (data ?? name).slice(0, 2048);
      return {
        effect: 'read',
        isLookup: true,
        list: /[?&]\w*ids(?:\[\]|%5B%5D)?=/i.test(url) ? 'yes' : undefined,
        page: PAGE_PARAMETER.test(url.replace(PAGE_SIZE, '')) ? 'yes' : undefined,
      };
    }
    case 'step':
      return { effect: 'other' };
    default: {
      const isRpcRead = /\/(?:Get|Find|Lookup)\w*$/.test(name.slice(-100));
      return { effect: isRpcRead ? 'read' : 'write', isLookup: isRpcRead };
    }
  }
}

function kindOf(call: CallText): Kind {
  const protocol = protocolOf(call);
  return { protocol, shape: shapeOf(call), ...traitsOf(protocol, call) };
}

/** Whether the call is a database query. Statements such as `BEGIN` and `SET` are not. */
export function isQuery(call: CallText): boolean {
  const protocol = protocolOf(call);
  if (protocol !== 'sql' && protocol !== 'mongodb') return false;
  const text = call.data || call.name;
  return !/^\s*(?:BEGIN|START|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|SET|CONNECT)\b/i.test(text);
}

/** Returns the calls in the order in which they started. */
export function classify(calls: readonly Call[]): ClassifiedCall[] {
  const known = new Map<string, Kind & { key: string }>();
  const classified = calls.map((call): ClassifiedCall => {
    const text = `${call.type}\n${call.target}\n${call.name}\n${call.data}`;
    let kind = known.get(text);
    if (kind === undefined) {
      const found = kindOf(call);
      kind = { ...found, key: `${call.target}\n${found.shape}` };
      if (known.size === MAX_REMEMBERED) known.clear();
      known.set(text, kind);
    }
    const { protocol, shape, key, effect, isLookup, list, page } = kind;
    const end = call.time + call.duration;
    return { call, end, protocol, shape, key, effect, isLookup, list, page };
  });
  return classified.sort((a, b) => a.call.time - b.call.time);
}
