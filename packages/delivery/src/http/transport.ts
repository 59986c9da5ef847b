import type { Agent, IncomingMessage } from 'node:http';
import { type Diagnostics, startTimer, suppressTracing } from '@reqsight/telemetry';
import type { Destination, Headers, Reply } from '../destination.ts';
import { gzip } from '../gzip.ts';
import type { DeliverySettings } from '../options.ts';
import { createAgent, httpModuleFor, type TunnelOptions, unrefSocket } from './agents.ts';
import { explainFailure, SendFailure } from './failure.ts';
import { chooseProxy } from './proxy.ts';
import { Redirects } from './redirects.ts';

/** Room for an error about each item of a batch. */
const MAX_REPLY_BYTES = 2 * 1024 * 1024;

/** The status stands even if the body breaks off, stalls or never ends. */
function readReply(response: IncomingMessage): Promise<Reply> {
  const chunks: Buffer[] = [];
  let size = 0;
  response.on('data', (chunk: Buffer) => {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) response.destroy();
    else chunks.push(chunk);
  });
  return new Promise((resolve) => {
    const { statusCode: status = 0, headers } = response;
    const done = (): void => resolve({ status, headers, body: Buffer.concat(chunks) });
    response.on('end', done).on('error', done).on('close', done);
  });
}

function unlessAborted<Value>(value: Value | Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => reject(signal.reason));
    Promise.resolve(value).then(resolve, reject);
  });
}

/** Posts bodies to one destination over kept-alive connections. */
export class Transport {
  private readonly destination: Destination;
  private readonly settings: DeliverySettings;
  private readonly diagnostics: Diagnostics;
  private readonly redirects: Redirects;
  private readonly agents = new Map<string, Agent>();
  private readonly sends = new Set<AbortController>();

  constructor(destination: Destination, settings: DeliverySettings, diagnostics: Diagnostics) {
    this.destination = destination;
    this.settings = settings;
    this.diagnostics = diagnostics;
    this.redirects = new Redirects(destination);
  }

  /** Rejects with a `SendFailure` if no reply came. */
  async post(body: Buffer): Promise<Reply> {
    const { sendTimeoutMs } = this.settings;
    const send = new AbortController();
    const timer = startTimer(() => send.abort(this.timeout(sendTimeoutMs)), sendTimeoutMs);
    this.sends.add(send);
    let url = this.redirects.start();
    try {
      const payload = this.destination.gzip ? await gzip(body) : body;
      const secrets = await unlessAborted(this.destination.secretHeaders?.(), send.signal);
      for (let hop = 1; ; hop++) {
        const headers = this.redirects.isTrusted(url) ? secrets : undefined;
        const reply = await suppressTracing(() =>
          this.exchange(url, payload, headers, send.signal),
        );
        const next = this.redirects.next(url, reply, hop);
        if (next === undefined) return reply;
        url = next;
      }
    } catch (error) {
      this.redirects.forget();
      throw explainFailure(send.signal.reason ?? error, url);
    } finally {
      timer.close();
      this.sends.delete(send);
    }
  }

  /** Ends all sends and frees all sockets. A later post opens new ones. */
  disconnect(): void {
    for (const send of this.sends) send.abort(this.timeout());
    for (const agent of this.agents.values()) agent.destroy();
    this.agents.clear();
  }

  private timeout(ms?: number): SendFailure {
    const { url, secretHeaders } = this.destination;
    const when = ms === undefined ? 'before the deadline' : `within ${ms} ms`;
    const suspects = `the firewall and the proxy${secretHeaders ? ', and any credential' : ''}`;
    return new SendFailure('timeout', `${url.host} did not answer ${when}. Check ${suspects}.`);
  }

  private exchange(
    url: URL,
    payload: Buffer,
    secrets: Headers | undefined,
    signal: AbortSignal,
  ): Promise<Reply> {
    const encoding = this.destination.gzip ? { 'content-encoding': 'gzip' } : {};
    const headers = { ...secrets, ...this.destination.headers, ...encoding };
    const agent = this.settings.agent ?? this.agentFor(url);
    const options: TunnelOptions = { method: 'POST', agent, headers, signal, tunnelSignal: signal };
    return new Promise((resolve, reject) => {
      const request = httpModuleFor(url).request(url, options, (response) => {
        resolve(readReply(response));
      });
      let isAnswered = false;
      request.once('response', () => {
        isAnswered = true;
      });
      request.on('error', (error: NodeJS.ErrnoException) => {
        // The server closed an idle connection just as we took it up, which is no outage.
        const wasStale = request.reusedSocket && !isAnswered && error.code === 'ECONNRESET';
        if (wasStale && !signal.aborted) resolve(this.exchange(url, payload, secrets, signal));
        else reject(error);
      });
      unrefSocket(request).end(payload);
    });
  }

  private agentFor(url: URL): Agent {
    let agent = this.agents.get(url.origin);
    if (agent === undefined) {
      const { proxy, problem } = chooseProxy(url, this.settings.proxy);
      if (problem) this.diagnostics.warn('proxy-setting', problem);
      const { tls } = this.destination;
      const identity = this.redirects.isTrusted(url) ? tls : undefined;
      agent = createAgent(url, proxy, { ...identity, ca: this.settings.ca ?? tls?.ca });
      this.agents.set(url.origin, agent);
    }
    return agent;
  }
}
