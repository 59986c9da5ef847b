/** Where an outgoing call goes. Behind a forward proxy this is the final host, not the proxy. */
export interface CallEndpoint {
  /** The HTTP method, such as `GET`. */
  readonly method: string;
  /** The URL scheme with its colon: `http:` or `https:`. */
  readonly protocol: string;
  /** The host name in lower case, without the port. An IPv6 address is in brackets. */
  readonly hostname: string;
  /** The port number. It is 80 or 443 if the URL names none. */
  readonly port: number;
  /** The path and query. Secrets in the query are not masked yet. */
  readonly path: string;
}

export function defaultPort(protocol: string): number {
  return protocol === 'https:' ? 443 : 80;
}

/** Where the port of `host:port` or `[::1]:port` begins, or -1. */
export function portIndex(authority: string): number {
  const colon = authority.lastIndexOf(':');
  return colon > authority.lastIndexOf(']') ? colon : -1;
}

/** Finds the final endpoint of a call. In a call to a proxy, the path is a whole URL. */
export function toEndpoint(connection: CallEndpoint): CallEndpoint {
  const { method, path } = connection;
  if (path[0] === '/' || !/^https?:\/\//i.test(path) || !URL.canParse(path)) return connection;
  const { protocol, hostname, port, pathname, search } = new URL(path);
  return {
    method,
    protocol,
    hostname,
    port: Number(port) || defaultPort(protocol),
    path: pathname + search,
  };
}
