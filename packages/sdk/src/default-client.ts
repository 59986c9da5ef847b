import { isDeepStrictEqual } from 'node:util';
import { processWide } from '@reqsight/correlation';
import {
  type Exporter,
  emptyStats,
  type FlushResult,
  type Pipeline,
  sumFlushResults,
  type TelemetryFrame,
} from '@reqsight/telemetry';
import type { Client, FlushOptions } from './client.ts';
import { type ClientStats, sumClientStats } from './client.ts';
import {
  type ClientOptions,
  type ClientUpdate,
  checkClientOptions,
  mergeOptions,
} from './options.ts';
import { RunningClient } from './running-client.ts';

/** Two apps that differ in one of these cannot share a client without mixing their telemetry. */
const DISTINGUISHING = [
  'connectionString',
  'otlp',
  'roleName',
  'roleInstance',
  'appVersion',
] as const;

/** A test's capture is one output for all the apps, so only the default client counts its items. */
function uncounted(exporter: Exporter): Exporter {
  return { ...exporter, stats: emptyStats };
}

class DefaultClient extends RunningClient {
  /** The options that adapters have given, as opposed to `configure()`. */
  private mounted: ClientOptions | undefined;
  /** The clients of apps in this process that were mounted under another name or destination. */
  private siblings: RunningClient[] = [];
  private standIn: Exporter | undefined;
  private readonly closingSiblings = new Set<RunningClient>();
  private closedSiblingStats: ClientStats[] = [];
  private closings = 0;

  /**
   * Finds the client for an adapter that was given `options` and no client. The adapter asks the
   * returned function at each request, so that it finds one again after `close()` and `configure()`.
   */
  adopt(options: ClientOptions): () => RunningClient {
    const mounted = this.mounted ?? {};
    const isSibling = DISTINGUISHING.some(
      (key) =>
        key in mounted &&
        options[key] !== undefined &&
        !isDeepStrictEqual(options[key], mounted[key]),
    );
    if (!isSibling) {
      this.mounted = mergeOptions(mounted, options);
      this.configure(options);
    }
    let client = isSibling ? this.addSibling(options) : this;
    let { closings } = this;
    return () => {
      if (closings === this.closings) return client;
      if (!this.isOpen) return this;
      closings = this.closings;
      if (isSibling) client = this.addSibling(options);
      else if (options.roleName && !this.options.roleName)
        this.adopt({ roleName: options.roleName });
      return client;
    };
  }

  private addSibling(options: ClientOptions): RunningClient {
    const inherited = Object.entries(this.options).filter(
      ([key]) => !(key in (this.mounted ?? {})),
    );
    const sibling = new RunningClient(mergeOptions(Object.fromEntries(inherited), options));
    if (this.standIn) sibling.divert(uncounted(this.standIn));
    sibling.trackOutgoingCalls();
    this.siblings.push(sibling);
    return sibling;
  }

  /** `configure()`, which reaches the other apps too, except in what tells them apart. */
  configureAll(changes: ClientOptions): void {
    for (const sibling of this.siblings) {
      const isOwn = (key: string): boolean =>
        DISTINGUISHING.some(
          (own) => own === key && !isDeepStrictEqual(sibling.options[own], this.options[own]),
        );
      sibling.configure(Object.fromEntries(Object.entries(changes).filter(([key]) => !isOwn(key))));
    }
    this.configure(changes);
  }

  protected override get isDefault(): boolean {
    return true;
  }

  override pipelineFor(frame: TelemetryFrame | undefined): Pipeline {
    const owner = frame?.operation?.pipeline;
    return this.siblings.find(({ pipeline }) => pipeline === owner)?.pipeline ?? this.pipeline;
  }

  override divert(exporter: Exporter | undefined): void {
    this.standIn = exporter;
    super.divert(exporter);
    for (const sibling of this.siblings) sibling.divert(exporter && uncounted(exporter));
  }

  override update(changes: ClientUpdate): void {
    super.update(changes);
    for (const sibling of this.siblings) sibling.update(changes);
  }

  override async flush(options?: FlushOptions): Promise<FlushResult> {
    const others = this.siblings.map((sibling) => sibling.flush(options));
    return sumFlushResults(await Promise.all([super.flush(options), ...others]));
  }

  override async close(options?: FlushOptions): Promise<FlushResult> {
    const others = this.siblings.splice(0).map((sibling) => this.closeSibling(sibling, options));
    this.mounted = undefined;
    this.closings++;
    return sumFlushResults(await Promise.all([super.close(options), ...others]));
  }

  override stats(): ClientStats {
    const others = [...this.siblings, ...this.closingSiblings].map((sibling) => sibling.stats());
    return sumClientStats([super.stats(), ...this.closedSiblingStats, ...others]);
  }

  private async closeSibling(sibling: RunningClient, options?: FlushOptions): Promise<FlushResult> {
    this.closingSiblings.add(sibling);
    const result = await sibling.close(options);
    this.closingSiblings.delete(sibling);
    this.closedSiblingStats = [sumClientStats([...this.closedSiblingStats, sibling.stats()])];
    return result;
  }
}

const holder = processWide('client', (): { client?: DefaultClient } => ({}));

/** `options` apply only if this call creates the client, so the environment is not read in vain. */
export function defaultClient(options: ClientOptions = {}): DefaultClient {
  holder.client ??= new DefaultClient(options);
  return holder.client;
}

/** The process's default client. It is always the same object, and follows `configure()`. */
export function getClient(): Client {
  return defaultClient();
}

/**
 * Sets options on the default client, before or after an adapter is mounted. Each call adds to the
 * last; after `close()` it starts afresh. Throws if an option is wrong.
 */
export function configure(options: ClientOptions = {}): Client {
  checkClientOptions(options, 'options');
  const client = defaultClient(options);
  client.configureAll(options);
  return client;
}

/** A client with settings and outputs of its own. Adapters take it as `{ client }`. */
export function createClient(options: ClientOptions = {}): Client {
  checkClientOptions(options, 'options');
  return new RunningClient(options);
}
