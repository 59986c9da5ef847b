import type { Field } from '@reqsight/otlp';
import { HttpError } from '../http-error.ts';
import { MAX_NESTING, MAX_OTLP_FIELDS, withCommas } from '../limits.ts';

/**
 * Reads one OTLP message, so that records are mapped once for both encodings. An absent field is
 * `undefined`, and one of the wrong type throws an `HttpError`.
 */
export interface Message {
  child(field: Field): Message | undefined;
  children(field: Field): Iterable<Message>;
  text(field: Field): string | undefined;
  /** Returns the id in lowercase, and does not check it. */
  id(field: Field): string | undefined;
  base64(field: Field): string | undefined;
  boolean(field: Field): boolean | undefined;
  /** Reads any integer, which includes enumerations and times. */
  integer(field: Field): bigint | undefined;
  double(field: Field): number | undefined;
}

export function tooManyFields(): HttpError {
  const most = withCommas(MAX_OTLP_FIELDS);
  return new HttpError(413, `The body holds over ${most} fields. Send smaller batches.`);
}

export function tooDeep(): HttpError {
  return new HttpError(400, `A value is nested more than ${MAX_NESTING} levels deep. Flatten it.`);
}
