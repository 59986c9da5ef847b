import {
  aFunction,
  anObject,
  aString,
  type Check,
  check,
  type Item,
  listOf,
} from '@reqsight/telemetry';

/**
 * A destination of your own, for the `exporters` option. reqsight batches the items, retries
 * failures, keeps unsent items on disk and sends the last ones as the process ends.
 *
 * @example
 * ```ts
 * const archive: Exporter = {
 *   name: 'archive',
 *   async export(items, { signal }) {
 *     const response = await fetch(url, { method: 'POST', body: JSON.stringify(items), signal });
 *     if (!response.ok) throw new Error(`status ${response.status}`);
 *   },
 * };
 * ```
 */
export interface Exporter {
  /** Its name in `stats()` and in warnings: up to 40 lowercase letters, digits and hyphens. */
  readonly name: string;
  /**
   * Says where the items go, such as a URL. Exporters with the same name and key send each other's
   * items from a shared spool folder. Only a hash of it is stored.
   * @defaultValue the client's role name
   */
  readonly spoolKey?: string;
  /**
   * Sends one batch. The items are copies, which it may change or keep. If it throws, rejects or
   * outlasts `delivery.sendTimeoutMs`, the batch is tried again. Up to four calls run at once.
   */
  export(
    items: Item[],
    context: ExportContext,
    // biome-ignore lint/suspicious/noConfusingVoidType: lets it end without a return statement
  ): ExportResult | void | PromiseLike<ExportResult | void>;
}

/** The second argument of `Exporter.export()`. */
export interface ExportContext {
  /** Aborts when reqsight stops waiting. End the send then, or it may hold the process open. */
  readonly signal: AbortSignal;
}

/** What `Exporter.export()` returns if it did not deliver every item. */
export interface ExportResult {
  /** The items to send again. They must be objects that this call was given. */
  retry?: readonly Item[];
  /** The least time before the next call, in milliseconds, if there are items to retry. */
  retryAfterMs?: number;
  /** How many of the other items were refused for good. They count as dropped. */
  rejected?: number;
}

const BUILT_IN_NAMES = ['azure', 'otlp', 'stdout', 'console', 'memory', 'none'];

const aName = check(
  "1 to 40 lowercase letters, digits and hyphens that start with a letter, such as 'archive'",
  (value) => typeof value === 'string' && /^[a-z][a-z\d-]{0,39}$/.test(value),
);

export const checkExporters: Check = (value, path) => {
  const taken = new Set(BUILT_IN_NAMES);
  listOf((exporter, at) => {
    anObject(exporter, at);
    const { name, spoolKey, export: send } = exporter as Partial<Exporter>;
    if (name === undefined || send === undefined) {
      throw new TypeError(`reqsight: ${at} is not an exporter; pass { name, export(items) }.`);
    }
    aName(name, `${at}.name`);
    aFunction(send, `${at}.export`);
    if (spoolKey !== undefined) aString(spoolKey, `${at}.spoolKey`);
    if (taken.has(name)) {
      throw new TypeError(`reqsight: ${at}.name is "${name}", which is taken; choose another.`);
    }
    taken.add(name);
  })(value, path);
};
