// A format can redact the fields, or only the text that it makes of them, as `printf` and a JSON
// replacer do. So a value counts as written only if the finished text shows it.
import {
  isError,
  isRecord,
  type LineFields,
  parseLine,
  REDACTED,
  stripTerminalCodes,
  toRedactedText,
} from '@reqsight/telemetry';
import { type Info, MESSAGE } from './types.ts';

/** What one transport wrote of a line. */
export interface Output {
  readonly message: string;
  readonly fields: LineFields;
  /** The fields that a text format did not mention. Another transport may write them. */
  readonly unprinted?: ReadonlySet<string>;
}

/** Words survive the quotes, escapes and layout in which formats differ. */
const WORD = /\\[nrt]|REDACTED|([\p{L}\p{N}]+)/gu;

function wordsOf(value: unknown): string[] {
  const matches = toRedactedText(value).matchAll(WORD);
  return [...matches].flatMap(([, word]) => word?.toLowerCase() ?? []);
}

/** A copy that undoes the nesting of `format.metadata()` and `format.logstash()`. */
export function fieldsOf(info: LineFields): LineFields {
  const nested = info['@fields'];
  if (isRecord(nested)) return { ...nested, message: info['@message'] };
  const { metadata } = info;
  return isRecord(metadata) ? { ...metadata, ...info, metadata: undefined } : { ...info };
}

function messageOf(message: unknown): string {
  if (message === undefined) return '';
  return stripTerminalCodes(toRedactedText(isError(message) ? message.message : message)).trim();
}

function fromText(info: Info, text: string): Output {
  const printed = new Set(wordsOf(text));
  const isPrinted = (value: unknown): boolean => wordsOf(value).every((word) => printed.has(word));
  const fields = fieldsOf(info);
  const unprinted = new Set<string>();
  for (const key of Object.keys(fields)) {
    if (fields[key] === undefined || isPrinted(fields[key])) continue;
    if (isPrinted(key)) fields[key] = REDACTED;
    else unprinted.add(key);
  }
  const logged = messageOf(info.message);
  // A template loses an object that is logged by itself, which is not meant as redaction.
  if (isRecord(info.message) && text.includes('[object Object]'))
    return { message: logged, fields, unprinted };
  const message = logged.replace(WORD, (match, word?: string) =>
    word === undefined || printed.has(word.toLowerCase()) ? match : REDACTED,
  );
  return { message, fields, unprinted };
}

export function readOutput(info: Info): Output {
  const text = info[MESSAGE];
  if (typeof text !== 'string') return { message: messageOf(info.message), fields: fieldsOf(info) };
  const json = parseLine(text);
  const fields = json && fieldsOf(json);
  // JSON has no place for the message of an error that is logged by itself.
  if (fields && (isError(info) || isError(info.message)) && typeof fields.message !== 'string')
    return { message: '', fields };
  if (fields && 'message' in fields) return { message: messageOf(fields.message), fields };
  return fromText(info, stripTerminalCodes(text));
}

/** What may be forwarded of a line that several transports wrote: the most that each allows. */
export function mergeOutputs(outputs: readonly Output[], loggedMessage: unknown): Output {
  const [first] = outputs;
  if (first && outputs.length === 1 && !first.unprinted?.size) return first;
  const fields: LineFields = {};
  const sortedWords = (value: unknown): string => wordsOf(value).sort().join();
  for (const key of new Set(outputs.flatMap((output) => Object.keys(output.fields)))) {
    const values = outputs.flatMap((one) => (one.unprinted?.has(key) ? [] : [one.fields[key]]));
    if (values.length === 0 || values.includes(undefined)) continue;
    const isAgreed = values.length === 1 || new Set(values.map(sortedWords)).size === 1;
    fields[key] = isAgreed ? values[0] : REDACTED;
  }
  const logged = new Set(wordsOf(messageOf(loggedMessage)));
  const kept = (text: string): number => new Set(wordsOf(text).filter((w) => logged.has(w))).size;
  const messages = [...new Set(outputs.map((output) => output.message))].filter(Boolean);
  return { message: messages.sort((a, b) => kept(a) - kept(b))[0] ?? '', fields };
}
