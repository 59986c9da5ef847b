import type { IncomingHttpHeaders } from 'node:http';
import type { SecureContextOptions } from 'node:tls';
import type { Batch } from './batching/batch.ts';

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** The body is truncated if it is very long. */
  readonly body: Buffer;
}

/** What a reply means for a batch. Records that are neither retried nor rejected were accepted. */
export interface SendResult {
  /** The indexes of the records to send again. */
  readonly retry: readonly number[] | 'all';
  /** How many records were rejected and must not be sent again. */
  readonly rejected: number;
  /** The cause and the fix, for the diagnostics log. */
  readonly problem?: string;
}

export type Headers = Readonly<Record<string, string>>;

/** What names a destination in counts, log messages and spool files. */
export interface DestinationIdentity {
  /** Lowercase letters, digits and hyphens, such as `azure`. */
  readonly name: string;
  /** Completes "Sending ..." in log messages, for example `logs over OTLP`. */
  readonly label: string;
  readonly url?: URL;
  /**
   * Together with `name` and `url`, identifies this destination's spool files. Only its hash is
   * stored.
   */
  readonly account: string;
  /** Identifies the account even after its key is rotated. Only its hash is stored. */
  readonly tenant?: string;
}

/** What an exporter tells a channel: where to send, how to build a body and how to read a reply. */
export interface Destination extends DestinationIdentity {
  readonly url: URL;
  readonly headers: Headers;
  readonly gzip: boolean;
  readonly tls?: Pick<SecureContextOptions, 'ca' | 'cert' | 'key'>;
  /** Whether a 307 with no `max-age` is remembered as a 308 is, although HTTP says otherwise. */
  readonly remembersTemporaryRedirects?: boolean;
  /** Whether secret headers follow a redirect to `target`. By default, they stay at the origin. */
  mayForwardSecrets?(target: URL): boolean;
  /** Returns the headers that hold tokens and keys. They are read at each send and never stored. */
  secretHeaders?(): Headers | Promise<Headers>;
  /** Returns the request's body in parts, which the sender joins. */
  body(batch: Batch): Uint8Array[];
  /**
   * Decides which records to retry. It must cope with any body, such as a proxy's HTML page.
   * Redirects and status 413 are handled before it is called.
   */
  readResult(reply: Reply, batch: Batch): SendResult;
}
