import type { Destination } from '@reqsight/delivery';
import type { Signal } from './signals.ts';

export const PROTOCOLS = ['http/protobuf', 'http/json'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

/** Where and how one signal is sent. */
export interface OtlpEndpoint {
  readonly signal: Signal;
  readonly url: URL;
  readonly protocol: Protocol;
  readonly gzip: boolean;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly tls: Destination['tls'];
  /** Separates the spool files of services whose endpoints differ only in their keys. */
  readonly roleName: string;
}
