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
  'exporters',
  'roleName',
  'roleInstance',
  'appVersion',
] as const;

/**
 * Hides an exporter's counts. All apps share a test's capture, so only the default client may count
 * its items.
 */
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
   * Finds the client for an adapter that was given `options` and no client. The adapter calls the
   * returned function for each request, so it gets an open client again after `close()` and
   * `configure()`.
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

  /**
   * Applies `configure()` to this client and to the other apps' clients. Each of those keeps the
   * destination, role and version in which it differs from this one.
   */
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

/**
 * Returns the default client. `options` apply only if this call creates it, which avoids reading
 * environment variables that the options override.
 */
export function defaultClient(options: ClientOptions = {}): DefaultClient {
  holder.client ??= new DefaultClient(options);
  return holder.client;
}

/**
 * Returns the process's default client. It is always the same object, so a reference that you keep
 * also gets the options of later `configure()` calls.
 *
 * @example
 * getClient().trackEvent({ name: 'checkout', properties: { items: 3 } });
 */
export function getClient(): Client {
  return defaultClient();
}

/**
 * Sets options on the default client and returns it. Call it before or after mounting an adapter.
 * Each call replaces the options that it names and keeps the others. After `close()`, it starts
 * from the defaults again. Throws if an option is wrong.
 *
 * @example
 * configure({ roleName: 'orders', sampling: { percent: 25 } });
 */
export function configure(options: ClientOptions = {}): Client {
  checkClientOptions(options, 'options');
  const client = defaultClient(options);
  client.configureAll(options);
  return client;
}

/**
 * Creates a client with its own settings and outputs, separate from the default client. Pass it to
 * an adapter as `{ client }`. Throws if an option is wrong.
 *
 * @example
 * const client = createClient({ roleName: 'admin' });
 * app.use(aiMiddleware({ client }));
 */
export function createClient(options: ClientOptions = {}): Client {
  checkClientOptions(options, 'options');
  return new RunningClient(options);
}
