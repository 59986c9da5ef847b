/// <reference lib="es2024.string" />
// https://opentelemetry.io/docs/specs/otlp/#json-protobuf-encoding
import { type PropertyValue, toText } from '@reqsight/telemetry';
import type { Writer } from './format.ts';
import { type Field, RESOURCE } from './schema.ts';

type Message = Record<string, unknown>;

/** JSON has no literal for NaN or the infinities. */
function toDouble(value: number): number | string {
  return Number.isFinite(Number(value)) ? Number(value) : String(Number(value));
}

function toAnyValue(value: PropertyValue): Message {
  if (typeof value === 'boolean') return { boolValue: value };
  if (Number.isSafeInteger(value)) return { intValue: String(value) };
  if (typeof value === 'number') return { doubleValue: toDouble(value) };
  // A strict parser refuses a whole request for one lone surrogate.
  return { stringValue: (typeof value === 'string' ? value : toText(value)).toWellFormed() };
}

export class JsonWriter implements Writer {
  private root: Message | undefined;
  private readonly opened: Message[] = [];
  private readonly keys = new Set<string>();
  private attributeField = RESOURCE.attributes;

  reset(): void {
    this.root = undefined;
    this.opened.length = 0;
  }

  /** Ends with a comma, so that messages can be laid end to end. */
  finish(): string {
    return `${JSON.stringify(this.root)},`;
  }

  open(field: Field): void {
    const message = {};
    if (this.root) this.set(field, message);
    else this.root = message;
    this.opened.push(message);
  }

  close(): void {
    this.opened.pop();
  }

  text(field: Field, value: string): void {
    this.set(field, String(value).toWellFormed());
  }

  id(field: Field, hex: string): boolean {
    const isValid = /^(?!0+$)[\da-f]+$/.test(hex);
    if (isValid) this.set(field, hex);
    return isValid;
  }

  time(field: Field, epochMs: number, laterMs: number): void {
    const wholeMs = Math.floor(epochMs);
    const restNs = Math.round((epochMs - wholeMs + laterMs) * 1e6);
    this.set(field, String(BigInt(wholeMs) * 1_000_000n + BigInt(restNs)));
  }

  enumeration(field: Field, value: number): void {
    this.set(field, value);
  }

  flags(field: Field, mask: number): void {
    this.set(field, mask);
  }

  boolean(field: Field, value: boolean): void {
    this.set(field, value);
  }

  double(field: Field, value: number): void {
    this.set(field, toDouble(value));
  }

  count(field: Field, value: number): void {
    this.set(field, String(value));
  }

  attributes(field: Field): void {
    this.attributeField = field;
    this.keys.clear();
  }

  attribute(key: string, value: PropertyValue | undefined): void {
    if (value != null) this.pair(key, toAnyValue(value));
  }

  doubleAttribute(key: string, value: number): void {
    this.pair(key, { doubleValue: toDouble(value) });
  }

  private pair(key: string, value: Message): void {
    if (this.keys.has(key)) return;
    this.keys.add(key);
    this.set(this.attributeField, { key: key.toWellFormed(), value });
  }

  private set({ name, repeats }: Field, value: unknown): void {
    const message = this.opened.at(-1) as Message;
    if (!repeats) message[name] = value;
    else if (message[name] === undefined) message[name] = [value];
    else (message[name] as unknown[]).push(value);
  }
}
