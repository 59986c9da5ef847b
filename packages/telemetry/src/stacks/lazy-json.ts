// Parsing a large source map in one piece would stall the event loop. Nearly all of it is long
// strings, and few of those are ever read. So they are set aside, and only the rest is parsed.
import { type Steps, yieldIfBusy } from './steps.ts';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const LONG_STRING_BYTES = 256;
/** Starts each placeholder. Unicode reserves this character, so no real text has it. */
const PLACEHOLDER = '\uffff';

/** Returns the offset after the closing quote of the string that starts at `start`. */
function endOfString(bytes: Buffer, start: number): number {
  for (let at = bytes.indexOf(QUOTE, start + 1); at >= 0; at = bytes.indexOf(QUOTE, at + 1)) {
    let backslashes = 0;
    while (bytes[at - backslashes - 1] === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at + 1;
  }
  return bytes.length;
}

function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the file.
    return undefined;
  }
}

/** A JSON document whose long strings are decoded only when `text()` is asked for them. */
export class LazyJson {
  private constructor(
    readonly root: unknown,
    private readonly longStrings: ReadonlyMap<string, Buffer>,
  ) {}

  /** Takes UTF-8, and throws if it is not JSON. */
  static *parse(bytes: Buffer): Steps<LazyJson> {
    const longStrings = new Map<string, Buffer>();
    let rest = '';
    let copied = 0;
    for (let start = bytes.indexOf(QUOTE); start >= 0; ) {
      const end = endOfString(bytes, start);
      if (end - start > LONG_STRING_BYTES) {
        const placeholder = PLACEHOLDER + longStrings.size;
        longStrings.set(placeholder, bytes.subarray(start, end));
        rest += `${bytes.toString('utf8', copied, start)}"${placeholder}"`;
        copied = end;
      }
      start = bytes.indexOf(QUOTE, end);
      yield* yieldIfBusy();
    }
    const root = tryParse(rest + bytes.toString('utf8', copied));
    if (root === undefined) throw new SyntaxError('it is not JSON');
    yield* yieldIfBusy();
    return new LazyJson(root, longStrings);
  }

  /** Returns the string that a value of the document stands for, if it is one. */
  text(value: unknown): string | undefined {
    if (typeof value !== 'string') return undefined;
    const quoted = this.longStrings.get(value);
    if (quoted === undefined) return value;
    if (!quoted.includes(BACKSLASH)) return quoted.toString('utf8', 1, quoted.length - 1);
    return tryParse(quoted.toString()) as string | undefined;
  }
}
