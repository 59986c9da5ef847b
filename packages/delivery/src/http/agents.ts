import type { Agent, AgentOptions, ClientRequest, ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';
import { toText } from '@reqsight/telemetry';
import { SendFailure } from './failure.ts';
import { bareHost, portOf } from './proxy.ts';

/** This is shorter than the idle timeouts of common servers and load balancers. */
const IDLE_MS = 30_000;

export function httpModuleFor(url: URL): typeof import('node:http') {
  const name = url.protocol === 'https:' ? 'node:https' : 'node:http';
  return process.getBuiltinModule(name) as typeof import('node:http');
}

/** Only a flush may keep the process alive, never a send in the background. */
export function unrefSocket(request: ClientRequest): ClientRequest {
  // The user's agent may give any stream as the socket.
  return request.on('socket', (socket) => socket.unref?.());
}

function proxyLogin({ username, password }: URL): Record<string, string> {
  if (username === '') return {};
  const { unescape: decode } = process.getBuiltinModule('node:querystring');
  const login = Buffer.from(`${decode(username)}:${decode(password)}`).toString('base64');
  return { 'proxy-authorization': `Basic ${login}` };
}

/**
 * Opens a CONNECT tunnel. We use no proxy agent from npm, because a CONNECT that hangs must be
 * aborted together with the send that asked for it.
 */
function openTunnel(proxy: URL, target: URL, options: TunnelOptions): Promise<Duplex> {
  const authority = `${target.hostname}:${portOf(target)}`;
  return new Promise((resolve, reject) => {
    const fail = (what: string, fix: string): void =>
      reject(new SendFailure('proxy', `The proxy ${proxy.host} ${what}. ${fix}`));
    const request = httpModuleFor(proxy).request({
      host: bareHost(proxy),
      port: portOf(proxy),
      method: 'CONNECT',
      path: authority,
      headers: { host: authority, ...proxyLogin(proxy) },
      agent: false,
      signal: options.tunnelSignal,
      ...(options.ca ? { ca: options.ca } : {}),
    } as ClientRequestArgs);
    unrefSocket(request).end();
    request.on('error', (error: NodeJS.ErrnoException) =>
      fail(`cannot be reached (${error.code ?? toText(error)})`, 'Check its address.'),
    );
    request.on('connect', ({ statusCode }, socket) => {
      if (statusCode === 200) return resolve(socket);
      socket.destroy();
      fail(
        `answered ${statusCode}`,
        statusCode === 407
          ? 'Give its login as http://user:password@host:port.'
          : `Have it allow ${authority}, or add that host to NO_PROXY.`,
      );
    });
  });
}

/** The options of a request, as Node.js hands them on to its agent. */
export interface TunnelOptions extends ClientRequestArgs {
  /** A copy of `signal`, which Node.js removes before the agent sees the options. */
  tunnelSignal?: AbortSignal;
  ca?: unknown;
}

/** Keeps connections to the origin of `target` alive, through `proxy` if there is one. */
export function createAgent(target: URL, proxy: URL | undefined, tls: object): Agent {
  const options: AgentOptions = { keepAlive: true, timeout: IDLE_MS, ...tls };
  const agent = new (httpModuleFor(target).Agent)(options);
  if (proxy === undefined) return agent;
  const secure = (socket: Duplex, request: object): Duplex =>
    target.protocol === 'https:'
      ? process.getBuiltinModule('node:tls').connect({ ...request, socket })
      : socket;
  return Object.assign(agent, {
    createConnection(request: TunnelOptions, done: (error: unknown, socket?: Duplex) => void) {
      openTunnel(proxy, target, request)
        .then((socket) => secure(socket, request))
        .then((socket) => done(null, socket), done);
    },
  });
}
