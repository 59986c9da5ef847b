import type { Agent } from 'node:http';
import { aBoolean, aNumber, type Check, check, isRecord, oneOf, shape } from '@reqsight/telemetry';
import { parseProxy } from './http/proxy.ts';

const MIB = 1024 * 1024;
/** Application Insights rejects items older than this. */
export const MAX_AGE_MS = 48 * 3_600_000;
export const MAX_SEND_TIMEOUT_MS = 60_000;

/**
 * Controls how items are batched, retried and kept on disk on their way to a network destination.
 * Each destination has its own queue, and the limits apply to each separately.
 */
export interface DeliveryOptions {
  /**
   * Where batches are kept until they are delivered.
   * - `memory`: the disk is never used.
   * - `spool`: a batch is sent first, and written to disk if that fails or is slow.
   * - `write-first`: a batch is written to disk, and then sent.
   * @defaultValue `REQSIGHT_DELIVERY_MODE`, then 'spool'
   */
  mode?: 'memory' | 'spool' | 'write-first';
  /**
   * The longest time that an item waits for its batch to fill, in milliseconds.
   * @defaultValue 2000
   */
  intervalMs?: number;
  /** A batch is sent once it holds this many items. @defaultValue 4000 */
  maxBatchItems?: number;
  /** A batch is sent once it holds this many bytes, before compression. @defaultValue 2 MiB */
  maxBatchBytes?: number;
  /**
   * The time limit for one send, in milliseconds, including fetching a token and following
   * redirects.
   * @defaultValue 10000
   */
  sendTimeoutMs?: number;
  /**
   * The delay before the first retry, in milliseconds. It doubles with each further failure, up to
   * a minute, and each wait is shortened at random by up to half.
   * @defaultValue 1000
   */
  retryDelayMs?: number;
  /**
   * The most bytes that undelivered batches may take in memory. Beyond it, the oldest are moved to
   * disk or, if that is not possible, dropped.
   * @defaultValue 64 MiB
   */
  maxMemoryBytes?: number;
  /**
   * The folder where undelivered batches are kept. Processes of one user may share it.
   * @defaultValue `REQSIGHT_SPOOL_FOLDER`, then `reqsight-<user>` in the temp folder
   */
  spoolFolder?: string;
  /**
   * The most bytes that undelivered batches may take on disk. Beyond it, the oldest are dropped,
   * and those that hold failures go last.
   * @defaultValue 100 MiB
   */
  maxSpoolBytes?: number;
  /**
   * A batch that has waited longer than this many milliseconds is dropped.
   * @defaultValue 48 hours, which is also the maximum
   */
  maxAgeMs?: number;
  /**
   * How long the final send may delay the exit of the process, in milliseconds.
   * @defaultValue 2000
   */
  exitTimeoutMs?: number;
  /** Whether SIGTERM and SIGINT start a final send of the waiting items. @defaultValue true */
  handleSignals?: boolean;
  /**
   * The URL of an HTTP proxy to send through, or `false` to connect directly.
   * @defaultValue `HTTPS_PROXY` (`HTTP_PROXY` for an http endpoint), then `ALL_PROXY`, unless
   * `NO_PROXY` lists the host
   */
  proxy?: string | false;
  /**
   * The certificate authorities to trust in place of the built-in ones, as PEM text (not a path).
   * @defaultValue the authorities that Node.js trusts
   */
  ca?: string | Buffer | readonly (string | Buffer)[];
  /**
   * Your own HTTP agent to send with. It cannot be combined with `proxy` or `ca`.
   * @defaultValue a keep-alive agent for each destination
   */
  agent?: Agent;
}

const DEFAULTS = {
  intervalMs: 2000,
  maxBatchItems: 4000,
  maxBatchBytes: 2 * MIB,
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
