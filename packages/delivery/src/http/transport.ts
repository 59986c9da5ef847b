import type { Agent, ClientRequest, IncomingMessage } from 'node:http';
import { type Diagnostics, suppressTracing } from '@reqsight/telemetry';
import { concatPooled, recycle } from '../buffer-pool.ts';
import type { Destination, Headers, Reply } from '../destination.ts';
import { gzip } from '../gzip.ts';
import type { DeliverySettings } from '../options.ts';
import { startTimeout } from '../sending/timeout.ts';
import { createAgent, httpModuleFor, type TunnelOptions, unrefSocket } from './agents.ts';
import { explainFailure, SendFailure } from './failure.ts';
import { chooseProxy } from './proxy.ts';
import { Redirects } from './redirects.ts';
import { warmUp } from './warm-up.ts';

/** This leaves room for one error message for each item of a batch. */
const MAX_REPLY_BYTES = 2 * 1024 * 1024;
const TIMEOUT_STEPS = 10;
/** Redirects could add agents without limit. A discarded agent's sockets close once idle. */
const MAX_AGENTS = 16;

/** Resolves with the status even if the body is cut off, stalls or never ends. */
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
    const onAbort = (): void => reject(signal.reason);
    // Attach the handlers first, so that a rejection is handled even after an abort.
    void Promise.resolve(value)
      .then(resolve, reject)
      .then(() => signal.removeEventListener('abort', onAbort));
    signal.throwIfAborted();
    signal.addEventListener('abort', onAbort);
  });
}

/** Posts bodies to one destination over kept-alive connections. */
export class Transport {
  private readonly redirects: Redirects;
  private readonly agents = new Map<string, Agent>();
  private readonly sends = new Set<AbortController>();

  constructor(
    private readonly destination: Destination,
    private readonly settings: DeliverySettings,
    private readonly diagnostics: Diagnostics,
  ) {
    this.redirects = new Redirects(destination);
    warmUp(destination.url);
  }

  /** Rejects with a `SendFailure` if no reply came. */
  async post(body: readonly Uint8Array[]): Promise<Reply> {
    const { sendTimeoutMs } = this.settings;
    const send = new AbortController();
    const giveUp = (): void => send.abort(this.timeout(sendTimeoutMs));
    const cancelTimeout = startTimeout(giveUp, sendTimeoutMs, { steps: TIMEOUT_STEPS });
    this.sends.add(send);
    let url = this.redirects.start();
    try {
      const payload = this.destination.gzip ? await gzip(body) : concatPooled(body);
      const secrets = await unlessAborted(this.destination.secretHeaders?.(), send.signal);
      const requests: ClientRequest[] = [];
      for (let hop = 1; ; hop++) {
        const headers = this.redirects.isTrusted(url) ? secrets : undefined;
        const reply = await suppressTracing(() =>
          this.exchange(url, payload, headers, send.signal, requests),
        );
        const next = this.redirects.next(url, reply, hop);
        if (next === undefined) {
          // A server may answer while a socket is still reading from the payload.
          if (requests.every(({ writableFinished }) => writableFinished)) recycle(payload);
          return reply;
        }
        url = next;
      }
    } catch (error) {
      this.redirects.forget();
      throw explainFailure(send.signal.reason ?? error, url);
    } finally {
      cancelTimeout();
      this.sends.delete(send);
    }
  }

  /** Aborts all sends and closes all sockets. A later post opens new ones. */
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

  private async exchange(
    url: URL,
    payload: Buffer,
    secrets: Headers | undefined,
    signal: AbortSignal,
    requests: ClientRequest[],
  ): Promise<Reply> {
    const encoding = this.destination.gzip ? { 'content-encoding': 'gzip' } : {};
    const headers = { ...secrets, ...this.destination.headers, ...encoding };
    const agent = this.settings.agent ?? this.agentFor(url);
    const options: TunnelOptions = { method: 'POST', agent, headers, signal, tunnelSignal: signal };
    const request = httpModuleFor(url).request(url, options);
    requests.push(request);
    const answered = new Promise<{ reply: Promise<Reply> }>((resolve, reject) => {
      request.on('response', (response) => resolve({ reply: readReply(response) }));
      request.on('error', reject);
      unrefSocket(request).end(payload);
    });
    try {
      // A request ignores its signal until it has a socket, which the user's agent may never give.
      return (await unlessAborted(answered, signal)).reply;
    } catch (error) {
      // The server closed an idle connection just as we reused it. That is not an outage, so try
      // again.
      const wasStale =
        request.reusedSocket && (error as NodeJS.ErrnoException).code === 'ECONNRESET';
      if (!wasStale || signal.aborted) throw error;
      return suppressTracing(() => this.exchange(url, payload, secrets, signal, requests));
    }
  }

  private agentFor(url: URL): Agent {
    let agent = this.agents.get(url.origin);
    if (agent === undefined) {
      const { proxy, problem } = chooseProxy(url, this.settings.proxy);
      if (problem) this.diagnostics.warn('proxy-setting', problem);
      const { tls } = this.destination;
      const identity = this.redirects.isTrusted(url) ? tls : undefined;
      agent = createAgent(url, proxy, { ...identity, ca: this.settings.ca ?? tls?.ca });
      if (this.agents.size === MAX_AGENTS) this.agents.clear();
      this.agents.set(url.origin, agent);
    }
    return agent;
  }
}
