import { REDACTED } from '@reqsight/telemetry';

/** A job may make any number of calls. Only the latest ones' inputs are kept. */
const MAX_INPUTS = 1000;
/** A shorter value says little, and would match ordinary words and counts. */
const MIN_VALUE_LENGTH = 3;
/** Each value that a text may hold costs a search. With more than these, it is hidden whole. */
const MAX_SEARCHES = 200;
const WORD = /[\p{L}\p{N}]+/u;
const WORDS = new RegExp(WORD, 'gu');
/** A string or number in a document. The closing quotes are optional, so no match backtracks. */
const LITERAL = /"""([\s\S]*?)(?:"""|$)|"((?:[^"\\\n]|\\.)*)"?|\b(\d[\d.]*)/g;
/** V8 quotes a part of the text that `JSON.parse()` refused. */
const JSON_EXCERPT = /Unexpected token .{1,80}? is not valid JSON/gs;

function* literalsOf(document: string): Generator<string> {
  for (const [, block, string, number] of document.matchAll(LITERAL)) {
    yield* block?.split('\n') ?? string?.split(/\\(?:u\w{4}|.)/) ?? [number as string];
  }
}

/** Skips instances of classes, which may lead to the whole heap. */
function membersOf(value: object): Iterable<unknown> {
  const tag: unknown = Reflect.get(value, Symbol.toStringTag);
  if (tag === 'Map' || tag === 'Set' || tag === 'FormData') return (value as Set<unknown>).values();
  if (Array.isArray(value)) return value;
  const prototype: object | null = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null
    ? Object.values(value)
    : [];
}

/** What a client sent with its calls. It is read only if a message has to be masked. */
export class Inputs {
  /** Set if there are values that the library does not show. Every message is then hidden. */
  isIncomplete = false;
  private readonly inputs: { value: unknown; document: string | undefined }[] = [];
  private valuesByFirstWord: Map<string, Set<string>> | undefined = undefined;

  add(value: unknown, document?: string): void {
    if (this.inputs.push({ value, document }) > MAX_INPUTS) this.inputs.shift();
    this.valuesByFirstWord = undefined;
  }

  /** Replaces each of the values that `text` quotes. */
  mask(text: string): string {
    if (this.isIncomplete) return REDACTED;
    this.valuesByFirstWord ??= this.index();
    const index = this.valuesByFirstWord;
    const words = [...new Set(text.match(WORDS)), ''];
    const values = words.flatMap((word) => [...(index.get(word) ?? [])]);
    if (values.length > MAX_SEARCHES) return REDACTED;
    let masked = text.replace(JSON_EXCERPT, 'Invalid JSON');
    for (const value of values.sort((a, b) => b.length - a.length)) {
      masked = masked.replaceAll(value, '\0');
    }
    return masked.replaceAll('\0', REDACTED);
  }

  private index(): Map<string, Set<string>> {
    const index = new Map<string, Set<string>>();
    const add = (value: string): void => {
      if (value.length < MIN_VALUE_LENGTH) return;
      const word = WORD.exec(value)?.[0] ?? '';
      index.set(word, (index.get(word) ?? new Set<string>()).add(value));
    };
    const found = new Set<unknown>();
    for (const { value, document } of this.inputs) {
      found.add(value);
      for (const literal of literalsOf(document ?? '')) found.add(literal);
    }
    for (const value of found) {
      if (typeof value === 'object' && value !== null) {
        for (const member of membersOf(value)) found.add(member);
      } else if (typeof value === 'number' || typeof value === 'bigint') add(String(value));
      else if (typeof value === 'string') {
        const text = value.trim();
        add(text);
        // A message may quote the value as JSON or in a URL.
        add(JSON.stringify(text).slice(1, -1));
        add(encodeURIComponent(Buffer.from(text).toString()));
      }
    }
    return index;
  }
}
