// Takes the literals and comments out of SQL in one pass.
// https://www.postgresql.org/docs/current/sql-syntax-lexical.html
// https://mariadb.com/kb/en/string-literals/ and https://mariadb.com/kb/en/comment-syntax/
// https://learn.microsoft.com/sql/t-sql/data-types/constants-transact-sql

export type Dialect = 'postgresql' | 'mysql' | 'microsoft.sql_server';

/** Masking stops at this many characters of output. A table name rarely appears later. */
export const MAX_MASKED_LENGTH = 32_768;

const SPACE = /[ \t\n\r\f\v\ufeff]+/y;
const WORD = /[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*/y;
/** Matches more than any dialect's numbers, so that no part of a number is left unmasked. */
const NUMBER = /\.?\d(?:[eE][+-]\d|[\w.]){0,4096}/y;
const BOOLEAN = /^(?:true|false)$/i;
const LINE_END = { postgresql: /[\n\r]/g, mysql: /\n/g, 'microsoft.sql_server': /[\n\r]/g };
const PARAMETER = /\$\d+/y;
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;
const STRING_PREFIX = { postgresql: /(?:[EBXN]|U&)'/iy, mysql: /[BXN]'/iy };
/** MySQL and MariaDB execute the contents of these comments, so they are read as code. */
const EXECUTABLE_COMMENT = /\/\*M?!/y;
/** A T-SQL name may be a `@variable` or a `#temporary` table. */
const TSQL_WORD = /[A-Za-z_@#\x80-\uffff][\w$@#\x80-\uffff]*/y;
const TSQL_MONEY = /\p{Sc}(?=\.?\d)/uy;

class Masker {
  private at = 0;
  private masked = '';
  private owesSpace = false;
  /** PostgreSQL joins adjacent strings, and an `E` prefix on the first applies to both. */
  private followsEscapeString = false;
  /**
   * The output position of the first string with a backslash before a quote. A server setting
   * decides whether the string ends at that quote. We assume the default, and drop everything from
   * this position on if the rest of the statement contradicts it.
   */
  private doubtfulFrom: number | undefined = undefined;
  private isSound = true;

  constructor(
    private readonly sql: string,
    private readonly dialect: Dialect,
  ) {}

  run(): string {
    while (this.at < this.sql.length && this.masked.length < MAX_MASKED_LENGTH) {
      if (this.take(SPACE) || this.skipComment()) this.owesSpace = this.masked !== '';
      else {
        if (this.owesSpace) this.masked += ' ';
        this.owesSpace = false;
        const token = this.readToken();
        this.masked += token;
      }
    }
    const isWhole = this.at >= this.sql.length;
    if (this.doubtfulFrom === undefined || (this.isSound && isWhole)) return this.masked;
    return `${this.masked.slice(0, this.doubtfulFrom)}?`;
  }

  private take(pattern: RegExp): string | undefined {
    const start = this.at;
    pattern.lastIndex = start;
    if (!pattern.test(this.sql)) return undefined;
    this.at = pattern.lastIndex;
    return this.sql.slice(start, this.at);
  }

  private skipComment(): boolean {
    const { sql, at, dialect } = this;
    const isMysql = dialect === 'mysql';
    // In MySQL, `1--1` is a subtraction.
    const isDashes = sql.startsWith('--', at) && !(isMysql && sql.charCodeAt(at + 2) > 32);
    if (isDashes || (isMysql && sql[at] === '#')) {
      LINE_END[dialect].lastIndex = at;
      this.at = LINE_END[dialect].exec(sql)?.index ?? sql.length;
      // If a string was misread, this may not be a comment, and its quote may be significant.
      if (this.doubtfulFrom !== undefined && /['"]/.test(sql.slice(at, this.at)))
        this.isSound = false;
      return true;
    }
    EXECUTABLE_COMMENT.lastIndex = at;
    if (!sql.startsWith('/*', at) || (isMysql && EXECUTABLE_COMMENT.test(sql))) return false;
    this.at += 2;
    for (let depth = 1; depth > 0; ) {
      if (this.at >= sql.length) {
        this.isSound = false;
        break;
      }
      const opens = !isMysql && sql.startsWith('/*', this.at);
      const closes = sql.startsWith('*/', this.at);
      depth += Number(opens) - Number(closes);
      this.at += opens || closes ? 2 : 1;
    }
    return true;
  }

  /** Moves past one token and returns what to write for it. */
  private readToken(): string {
    if (this.dialect === 'microsoft.sql_server') return this.readTsqlToken();
    const isMysql = this.dialect === 'mysql';
    const continuesEscapes = this.followsEscapeString;
    this.followsEscapeString = false;
    const char = this.sql[this.at] as string;

    if (char === "'" || (isMysql && char === '"')) {
      this.at++;
      this.followsEscapeString = continuesEscapes;
      return this.skipString(char, isMysql || continuesEscapes);
    }
    if (this.take(STRING_PREFIX[this.dialect])) {
      this.followsEscapeString = char === 'E' || char === 'e';
      return this.skipString("'", isMysql || this.followsEscapeString);
    }
    if (char === (isMysql ? '`' : '"')) return this.readQuotedName(char);
    if (char === '$' && !isMysql) {
      const quote = this.take(DOLLAR_QUOTE);
      if (quote) return this.skipPast(quote);
    }
    const word = this.take(WORD);
    if (word) return BOOLEAN.test(word) ? '?' : word;
    if (this.take(NUMBER)) return '?';
    const parameter = this.take(PARAMETER);
    if (parameter) return parameter;
    if (char === '\\') this.isSound = false;
    this.at++;
    return char;
  }

  /** T-SQL has no backslash escapes. A closing quote or bracket is escaped by doubling it. */
  private readTsqlToken(): string {
    const { sql } = this;
    if (sql[this.at + 1] === "'" && /n/i.test(sql[this.at] as string)) this.at++;
    const start = this.at;
    const char = sql[start] as string;
    if (char === "'" || char === '"' || char === '[') {
      const closing = char === '[' ? ']' : char;
      let end = sql.indexOf(closing, start + 1);
      while (end >= 0 && sql[end + 1] === closing) end = sql.indexOf(closing, end + 2);
      this.at = end < 0 ? sql.length : end + 1;
      return char === "'" || end < 0 ? '?' : sql.slice(start, this.at);
    }
    this.take(TSQL_MONEY);
    if (this.take(NUMBER)) return '?';
    return this.take(TSQL_WORD) ?? (sql[this.at++] as string);
  }

  private skipString(quote: string, hasEscapes: boolean): string {
    const { sql } = this;
    while (this.at < sql.length) {
      const char = sql[this.at++];
      if (char === '\\') {
        if (sql[this.at] === quote && !this.followsEscapeString) {
          this.doubtfulFrom ??= this.masked.length;
        }
        if (hasEscapes) this.at++;
      } else if (char === quote) {
        if (sql[this.at] !== quote) return '?';
        this.at++;
      }
    }
    this.isSound = false;
    return '?';
  }

  private readQuotedName(quote: string): string {
    const start = this.at++;
    this.skipPast(quote);
    const isClosed = this.at - start > 1 && this.sql[this.at - 1] === quote;
    return isClosed ? this.sql.slice(start, this.at) : '?';
  }

  private skipPast(closing: string): string {
    const found = this.sql.indexOf(closing, this.at);
    if (found < 0) this.isSound = false;
    this.at = found < 0 ? this.sql.length : found + closing.length;
    return '?';
  }
}

/**
 * Returns the statement on one line, without comments and with `?` for each literal. It accepts any
 * text, including invalid SQL.
 */
export function maskSql(sql: string, dialect: Dialect): string {
  return new Masker(sql, dialect).run();
}
