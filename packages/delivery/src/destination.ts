import type { IncomingHttpHeaders } from 'node:http';
import type { SecureContextOptions } from 'node:tls';
import type { Batch } from './batching/batch.ts';

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Cut short if it is very long. */
  readonly body: Buffer;
}

/** What a reply means for a batch. Records that are neither retried nor rejected were taken. */
export interface SendResult {
  /** The indexes of the records to send again. */
  readonly retry: readonly number[] | 'all';
  /** How many records were refused for good. */
  readonly rejected: number;
  /** The cause and the fix, for the diagnostics log. */
  readonly problem?: string;
}

export type Headers = Readonly<Record<string, string>>;

/** The wire format's side of delivery: where bytes go, how they are framed, what replies mean. */
export interface Destination {
  /** Lowercase letters and hyphens, such as `azure`. */
  readonly name: string;
  /** What goes where, to follow "Sending" in a message, such as `logs over OTLP`. */
  readonly label: string;
  readonly url: URL;
  /** With `name` and `url`, decides which spool files are this destination's. Stored only hashed. */
  readonly account: string;
  /** What stays the same when a key in `account` is rotated. Stored only hashed. */
  readonly tenant?: string;
  readonly headers: Headers;
  readonly gzip: boolean;
  readonly tls?: Pick<SecureContextOptions, 'ca' | 'cert' | 'key'>;
  /** A redirect from one host with such a suffix to another keeps the secret headers. */
  readonly trustedSuffixes?: readonly string[];
  /** Tokens and keys. They are asked for at each send, and never stored. */
  secretHeaders?(): Headers | Promise<Headers>;
  body(batch: Batch): Buffer;
  /** Must cope with any body, such as a proxy's HTML. Redirects and 413 are dealt with before. */
  readResult(reply: Reply, batch: Batch): SendResult;
}
