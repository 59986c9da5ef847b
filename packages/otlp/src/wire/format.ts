import type { Batch } from '@reqsight/delivery';
import type { PropertyValue } from '@reqsight/telemetry';
import type { Field, Nesting } from './schema.ts';

/** Writes one message at a time, so that items are mapped once for both encodings. */
export interface Writer {
  /** Discards what was written, whether or not it was finished. */
  reset(): void;
  /** Returns the message written since `reset()`. It is valid until the next `reset()`. */
  finish(): Uint8Array | string;
  open(field: Field): void;
  close(): void;
  text(field: Field, value: string): void;
  /**
   * Writes an id. Returns false and writes nothing if `hex` is not lowercase hex or is all zeros.
   */
  id(field: Field, hex: string): boolean;
  /** Writes `epochMs + laterMs`. They are added as nanoseconds, so that no precision is lost. */
  time(field: Field, epochMs: number, laterMs: number): void;
  enumeration(field: Field, value: number): void;
  /** Writes a 32-bit mask. */
  flags(field: Field, mask: number): void;
  boolean(field: Field, value: boolean): void;
  /** Writes a double. On a repeated field, each call appends one value. */
  double(field: Field, value: number): void;
  /** Writes a 64-bit count. On a repeated field, each call appends one value. */
  count(field: Field, value: number): void;
  /** Starts a list of attributes. If a key is written twice, its first value is kept. */
  attributes(field: Field): void;
  /** A whole number is written as an integer. */
  attribute(key: string, value: PropertyValue | undefined): void;
  doubleAttribute(key: string, value: number): void;
}

/**
 * One encoding of OTLP. A batch's preamble is its resource. A record is a span, log record or
 * metric of that resource, or else a whole entry of the request, with a resource of its own.
 */
export interface Format {
  readonly contentType: string;
  createWriter(): Writer;
  hasOwnResource(batch: Batch, index: number): boolean;
  /**
   * Gives the parts of a request body, from the records that share a resource and those that have their own.
   * Either batch may be empty.
   */
  request(nesting: Nesting, scope: Uint8Array, shared: Batch, own: Batch): Uint8Array[];
}
