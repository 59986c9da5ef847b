import type { DependencyItem, Properties, RequestItem } from '@reqsight/telemetry';

export type SpanItem = RequestItem | DependencyItem;

export const PEER_ADDRESS = ['network.peer.address', 'net.peer.ip'];

/**
 * Sorts a span's attributes between its item's `properties`, which every output gets, and its
 * `attributes`, which only OTLP gets. Keys are listed with the stable name first.
 */
export class SpanAttributes {
  private taken: Properties | undefined = undefined;

  constructor(
    private readonly item: SpanItem,
    /** The attributes that have not been taken. */
    readonly rest: Properties,
  ) {}

  /** The first of these attributes that is set. */
  read(...keys: string[]): string | undefined {
    const key = keys.find((name) => (this.rest[name] ?? '') !== '');
    return key && String(this.rest[key]);
  }

  /** Reads as `read()` does, and keeps all these attributes out of the properties. */
  take(...keys: string[]): string | undefined {
    const first = this.read(...keys);
    for (const key of keys) {
      const value = this.rest[key];
      if (value !== undefined) this.forOtlp[key] = value;
      delete this.rest[key];
    }
    return first;
  }

  /**
   * Takes attributes whose value moves to a field, and makes them show that field. A copy would
   * keep what a hook removes from the field.
   */
  takeInto(field: () => string | undefined, ...keys: string[]): string | undefined {
    const present = keys.filter((key) => this.rest[key] !== undefined);
    const first = this.take(...keys);
    for (const key of present) Object.defineProperty(this.forOtlp, key, { get: field, set() {} });
    return first;
  }

  get forOtlp(): Properties {
    // A driver may share the item's attributes with other items, so they are copied.
    this.taken ??= { ...this.item.attributes };
    this.item.attributes = this.taken;
    return this.taken;
  }

  /** The server's name, with its port unless that is `defaultPort`. */
  server(defaultPort?: string): string | undefined {
    const isHere = this.item.operationKind === 'server';
    const host = this.read(
      'server.address',
      ...(isHere ? ['net.host.name'] : ['net.peer.name', ...PEER_ADDRESS]),
    );
    const port = this.read('server.port', isHere ? 'net.host.port' : 'net.peer.port');
    if (host === undefined) return undefined;
    const hasPort = port !== undefined && port !== defaultPort;
    const name = /^[\da-f.]*:[\da-f.]*:[\da-f.:]*$/i.test(host) ? `[${host}]` : host;
    return hasPort ? `${name}:${port}` : name;
  }

  /** The name that the app gave the service it calls. It goes before any address. */
  peerService(): string | undefined {
    return this.read('service.peer.name', 'peer.service');
  }
}
