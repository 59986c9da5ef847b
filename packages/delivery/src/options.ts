import type { Agent } from 'node:http';
import { aBoolean, aNumber, type Check, check, isRecord, oneOf, shape } from '@reqsight/telemetry';
import { parseProxy } from './http/proxy.ts';

const MIB = 1024 * 1024;
/** Application Insights refuses anything older. */
export const MAX_AGE_MS = 48 * 3_600_000;
export const MAX_SEND_TIMEOUT_MS = 60_000;

/** How items reach a network destination. Each destination has limits and a index of its own. */
export interface DeliveryOptions {
  /**
   * - `memory`: the disk is never used
   * - `spool`: send first, and keep on disk what could not be sent
   * - `write-first`: write to disk, then send
   * @defaultValue `REQSIGHT_DELIVERY_MODE`, then 'spool'
   */
  mode?: 'memory' | 'spool' | 'write-first';
  /** The longest that an item waits for its batch to fill. @defaultValue 2000 */
  intervalMs?: number;
  /** @defaultValue 1000 */
  maxBatchItems?: number;
  /** A batch leaves once it is this large, before compression. @defaultValue 1 MiB */
  maxBatchBytes?: number;
  /** For one send, with its token and redirects. @defaultValue 10000 */
  sendTimeoutMs?: number;
  /** The wait after a failure. It doubles with each further one, up to a minute. @defaultValue 1000 */
  retryDelayMs?: number;
  /** For all batches that wait in memory. @defaultValue 64 MiB */
  maxMemoryBytes?: number;
  /** @defaultValue `REQSIGHT_SPOOL_FOLDER`, then `reqsight-<user>` in the temp folder */
  spoolFolder?: string;
  /** @defaultValue 100 MiB */
  maxSpoolBytes?: number;
  /** Batches that have waited longer are dropped. @defaultValue 48 hours */
  maxAgeMs?: number;
  /** How long the last send may delay the end of the process. @defaultValue 2000 */
  exitTimeoutMs?: number;
  /** Whether SIGTERM and SIGINT start a last send. @defaultValue true */
  handleSignals?: boolean;
  /** A proxy's URL, or `false` to go direct. @defaultValue `HTTPS_PROXY` and `NO_PROXY` */
  proxy?: string | false;
  /** Certificates in PEM form, to trust in place of the built-in ones. */
  ca?: string | Buffer | readonly (string | Buffer)[];
  /** Your own agent, in place of `proxy` and `ca`. */
  agent?: Agent;
}

const DEFAULTS = {
  intervalMs: 2000,
  maxBatchItems: 1000,
  maxBatchBytes: MIB,
  sendTimeoutMs: 10_000,
  retryDelayMs: 1000,
  maxMemoryBytes: 64 * MIB,
  maxSpoolBytes: 100 * MIB,
  maxAgeMs: MAX_AGE_MS,
  exitTimeoutMs: 2000,
  handleSignals: true,
  mode: 'spool' as NonNullable<DeliveryOptions['mode']>,
};

export type DeliverySettings = Readonly<DeliveryOptions & typeof DEFAULTS>;

export function withDefaults(options: DeliveryOptions): DeliverySettings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...DEFAULTS, ...Object.fromEntries(given) };
}

export const DELIVERY_MODES = ['memory', 'spool', 'write-first'] as const;

const checkEach = shape<DeliveryOptions>({
  mode: oneOf(...DELIVERY_MODES),
  intervalMs: aNumber(0, 3_600_000),
  maxBatchItems: aNumber(1, 64_000),
  maxBatchBytes: aNumber(1, 16 * MIB),
  sendTimeoutMs: aNumber(1, MAX_SEND_TIMEOUT_MS),
  retryDelayMs: aNumber(1, 60_000),
  maxMemoryBytes: aNumber(1024),
  spoolFolder: check('the path of a folder', (value) => typeof value === 'string' && value !== ''),
  maxSpoolBytes: aNumber(4096),
  maxAgeMs: aNumber(1, MAX_AGE_MS),
  exitTimeoutMs: aNumber(0, 600_000),
  handleSignals: aBoolean,
  proxy(value, path) {
    if (value === false || (typeof value === 'string' && parseProxy(value))) return;
    // The value is not quoted, since it may hold a password.
    throw new TypeError(`reqsight: ${path} is not a proxy; pass 'http://host:port', or false.`);
  },
  ca: check('the text of a PEM file, not its path', (value) =>
    [value].flat().every((pem) => String(pem).includes('-----BEGIN')),
  ),
  agent: check('an http.Agent', (value) => isRecord(value) && 'addRequest' in value),
});

export const checkDeliveryOptions: Check = (value, path) => {
  checkEach(value, path);
  const { agent, proxy, ca } = value as DeliveryOptions;
  if (agent && (proxy || ca)) {
    throw new TypeError(
      `reqsight: ${path}.agent cannot go with proxy or ca; set them on the agent.`,
    );
  }
};
