import { isDeepStrictEqual } from 'node:util';
import { globalValue, versionedKey } from '@reqsight/correlation';
import {
  type Exporter,
  emptyStats,
  type FlushResult,
  type Pipeline,
  sumFlushResults,
  type TelemetryContext,
} from '@reqsight/telemetry';
import {
  type ClientOptions,
  type ClientUpdate,
  checkClientOptions,
  mergeOptions,
} from '../configuration/options.ts';
import type { Client, FlushOptions } from './client.ts';
import { type ClientStats, sumClientStats } from './client.ts';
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
  private appClients: RunningClient[] = [];
  private exporterOverride: Exporter | undefined;
  private readonly closingAppClients = new Set<RunningClient>();
  private closedAppStats: ClientStats[] = [];
  private closings = 0;

  /**
   * Finds the client for an adapter that was given `options` and no client. The adapter asks the
   * returned function at each request, so that it finds one again after `close()` and `configure()`.
   */
  adopt(options: ClientOptions): () => RunningClient {
    const mounted = this.mounted ?? {};
    const needsOwnClient = DISTINGUISHING.some(
      (key) =>
        key in mounted &&
        options[key] !== undefined &&
        !isDeepStrictEqual(options[key], mounted[key]),
    );
    if (!needsOwnClient) {
      this.mounted = mergeOptions(mounted, options);
      this.configure(options);
    }
    let client = needsOwnClient ? this.addAppClient(options) : this;
    let { closings } = this;
    return () => {
      if (closings === this.closings) return client;
      if (!this.isOpen) return this;
      closings = this.closings;
      if (needsOwnClient) client = this.addAppClient(options);
      else if (options.roleName && !this.options.roleName)
        this.adopt({ roleName: options.roleName });
      return client;
    };
  }

  private addAppClient(options: ClientOptions): RunningClient {
    const inherited = Object.entries(this.options).filter(
      ([key]) => !(key in (this.mounted ?? {})),
    );
    const appClient = new RunningClient(mergeOptions(Object.fromEntries(inherited), options));
    if (this.exporterOverride) appClient.overrideExporter(uncounted(this.exporterOverride));
    appClient.trackOutgoingCalls();
    this.appClients.push(appClient);
    return appClient;
  }

  /** `configure()`, which reaches the other apps too, except in what tells them apart. */
  configureAll(changes: ClientOptions): void {
    for (const appClient of this.appClients) {
      const isOwn = (key: string): boolean =>
        DISTINGUISHING.some(
          (own) => own === key && !isDeepStrictEqual(appClient.options[own], this.options[own]),
        );
      appClient.configure(
        Object.fromEntries(Object.entries(changes).filter(([key]) => !isOwn(key))),
      );
    }
    this.configure(changes);
  }

  protected override get isDefault(): boolean {
    return true;
  }

  override pipelineFor(context: TelemetryContext | undefined): Pipeline {
    const owner = context?.operation?.pipeline;
    return this.appClients.find(({ pipeline }) => pipeline === owner)?.pipeline ?? this.pipeline;
  }

  override overrideExporter(exporter: Exporter | undefined): void {
    this.exporterOverride = exporter;
    super.overrideExporter(exporter);
    for (const appClient of this.appClients)
      appClient.overrideExporter(exporter && uncounted(exporter));
  }

  override update(changes: ClientUpdate): void {
    super.update(changes);
    for (const appClient of this.appClients) appClient.update(changes);
  }

  override async flush(options?: FlushOptions): Promise<FlushResult> {
    const others = this.appClients.map((appClient) => appClient.flush(options));
    return sumFlushResults(await Promise.all([super.flush(options), ...others]));
  }

  override async close(options?: FlushOptions): Promise<FlushResult> {
    const others = this.appClients
      .splice(0)
      .map((appClient) => this.closeAppClient(appClient, options));
    this.mounted = undefined;
    this.closings++;
    return sumFlushResults(await Promise.all([super.close(options), ...others]));
  }

  override stats(): ClientStats {
    const others = [...this.appClients, ...this.closingAppClients].map((appClient) =>
      appClient.stats(),
    );
    return sumClientStats([super.stats(), ...this.closedAppStats, ...others]);
  }

  private async closeAppClient(
    appClient: RunningClient,
    options?: FlushOptions,
  ): Promise<FlushResult> {
    this.closingAppClients.add(appClient);
    const result = await appClient.close(options);
    this.closingAppClients.delete(appClient);
    this.closedAppStats = [sumClientStats([...this.closedAppStats, appClient.stats()])];
    return result;
  }
}

const holder = globalValue(versionedKey('client'), (): { client?: DefaultClient } => ({}));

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
