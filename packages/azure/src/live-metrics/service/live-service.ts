// The calls of https://github.com/Azure/azure-rest-api-specs, LiveMetrics 2024-04-01-preview.

import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { type DeliverySettings, type Reply, SendFailure, Transport } from '@reqsight/delivery';
import { type ContextFields, type Diagnostics, VERSION } from '@reqsight/telemetry';
import { mayForwardToken } from '../../clouds.ts';
import { azureDestination } from '../../destination.ts';
import { TokenCache } from '../../entra.ts';
import type { Collected } from '../collection/collector.ts';
import { type LiveEndpoint, serviceUrl } from './endpoint.ts';

const CALL_TIMEOUT_MS = 3000;
/** The generation of the protocol that has filters. */
const INVARIANT_VERSION = 5;
/** The service counts time in ticks of 100 ns since the year 1. */
const MS_BEFORE_1970 = 62_135_596_800_000;
const HEADER_TEXT = /^[ -~]{1,256}$/;

type Call = 'ping' | 'post';

export interface Answer {
  readonly isSubscribed: boolean;
  readonly hintMs: number;
  /** The name of the service's configuration, which `body` holds if it is new to us. */
  readonly etag: string;
  readonly body: Buffer;
}

function headerOf({ headers }: Reply, name: string): string {
  return String(headers[`x-ms-qps-${name}`] ?? '');
}

function explainRefusal(status: number, host: string): SendFailure {
  const answered = `${host} answered ${status}`;
  if (status === 401 || status === 403) {
    const fix = 'Pass a credential whose identity has the Monitoring Metrics Publisher role.';
    return new SendFailure('refused', `${answered}. ${fix}`);
  }
  if (status === 429 || status >= 500) return new SendFailure('unavailable', `${answered}.`);
  const fix = "Check the connection string's LiveEndpoint and InstrumentationKey.";
  return new SendFailure('refused', `${answered}, and not whether anybody watches. ${fix}`);
}

/** Makes one call at a time. A call rejects with a `SendFailure` unless the service answers it. */
export class LiveService {
  /** Tells this client from others with the same role instance, such as cluster workers. */
  private readonly streamId = randomBytes(16).toString('hex');
  private readonly machineName = hostname();
  private readonly tokens: TokenCache | undefined;
  private readonly transports = new Map<Call, Transport>();
  private headers: Record<string, string> = {};
  private url: URL;

  constructor(
    private readonly home: LiveEndpoint,
    private readonly delivery: DeliverySettings,
    private readonly diagnostics: Diagnostics,
  ) {
    this.url = home.url;
    this.tokens = home.credential && new TokenCache(home.credential, home.connection);
  }

  async ping(role: ContextFields): Promise<Answer> {
    const point = this.dataPoint(role);
    const identity = Object.entries({
      'x-ms-qps-stream-id': point.StreamId,
      'x-ms-qps-machine-name': point.MachineName,
      'x-ms-qps-instance-name': point.Instance,
      'x-ms-qps-role-name': point.RoleName,
      'x-ms-qps-invariant-version': String(INVARIANT_VERSION),
    });
    // The service reads a name from the body if no header can hold it.
    const headers = Object.fromEntries(identity.filter(([, value]) => HEADER_TEXT.test(value)));
    try {
      const reply = await this.send('ping', point, '', headers);
      this.redirect(headerOf(reply, 'service-endpoint-redirect-v2'));
      return readAnswer(reply);
    } catch (error) {
      // The host that we were redirected to may be gone, and the configured one knows the next.
      this.moveTo(this.home.url);
      throw error;
    }
  }

  async post(role: ContextFields, collected: Collected, etag: string): Promise<Answer> {
    return readAnswer(await this.send('post', [{ ...this.dataPoint(role), ...collected }], etag));
  }

  /** Aborts the current call and closes all sockets. */
  disconnect(): void {
    for (const transport of this.transports.values()) transport.disconnect();
    this.transports.clear();
  }

  private dataPoint({ roleName = '', roleInstance = this.machineName }: ContextFields) {
    return {
      Version: `reqsight:${VERSION}`,
      InvariantVersion: INVARIANT_VERSION,
      Instance: roleInstance,
      RoleName: roleName,
      MachineName: this.machineName,
      StreamId: this.streamId,
      IsWebApp: Boolean(process.env.WEBSITE_SITE_NAME),
      PerformanceCollectionSupported: true,
      Timestamp: new Date().toISOString(),
    };
  }

  private async send(call: Call, body: object, etag: string, headers = {}): Promise<Reply> {
    this.headers = {
      ...headers,
      'content-type': 'application/json',
      'x-ms-qps-transmission-time': `${Date.now() + MS_BEFORE_1970}0000`,
      'x-ms-qps-configuration-etag': etag,
    };
    const reply = await this.transportFor(call).post([Buffer.from(JSON.stringify(body))]);
    if (reply.status === 200 && headerOf(reply, 'subscribed') !== '') return reply;
    if (reply.status === 401 || reply.status === 403) this.tokens?.forget();
    throw explainRefusal(reply.status, this.url.host);
  }

  private redirect(address: string): void {
    const url = serviceUrl(address);
    if (url?.protocol === 'https:' || url?.protocol === this.url.protocol) this.moveTo(url);
  }

  private moveTo(url: URL): void {
    if (url.href !== this.url.href) this.disconnect();
    this.url = url;
  }

  private transportFor(call: Call): Transport {
    const existing = this.transports.get(call);
    if (existing) return existing;
    const { url, home, tokens } = this;
    const headers = (): Record<string, string> => this.headers;
    const destination = {
      ...azureDestination({ connection: home.connection }),
      url: new URL(`${call}?ikey=${home.connection.instrumentationKey}`, url),
      gzip: false,
      mayForwardSecrets: (target: URL) => mayForwardToken(home.url, target),
      secretHeaders: tokens && (() => tokens.headers()),
      // The transport reads these at each send.
      get headers() {
        return headers();
      },
    };
    const settings = { ...this.delivery, sendTimeoutMs: CALL_TIMEOUT_MS };
    const transport = new Transport(destination, settings, this.diagnostics);
    this.transports.set(call, transport);
    return transport;
  }
}

function readAnswer(reply: Reply): Answer {
  return {
    isSubscribed: headerOf(reply, 'subscribed').toLowerCase() === 'true',
    hintMs: Number(headerOf(reply, 'service-polling-interval-hint')),
    etag: headerOf(reply, 'configuration-etag'),
    body: reply.body,
  };
}
