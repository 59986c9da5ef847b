import { Readable } from 'node:stream';
import { CONTENT_TYPE, formatMetrics } from '@reqsight/prometheus';
import { aClient, type Client, runningClient } from '@reqsight/sdk';
import { shape } from '@reqsight/telemetry';

/** Options for `prometheusHandler()`. */
export interface PrometheusOptions {
  /**
   * The client whose metrics are served, from `createClient()`.
   * @defaultValue the default client
   */
  client?: Client;
}

/**
 * A route handler for `node:http`, Express, Fastify or Koa. It detects the framework from its
 * arguments.
 */
export type PrometheusHandler = (request: unknown, response: unknown) => void;

interface NodeResponse {
  setHeader(name: string, value: string): unknown;
  end(body: string): unknown;
}

interface FastifyReply {
  raw: unknown;
  type(contentType: string): FastifyReply;
  send(body: string | Readable): unknown;
}

interface KoaContext {
  set(name: string, value: string): void;
  body: unknown;
}

/** A page that waits for a gauge is a stream, so that no caller has to await the handler. */
function toBody(page: string | Promise<string>): string | Readable {
  return typeof page === 'string' ? page : Readable.from([page], { objectMode: false });
}

const checkOptions = shape<PrometheusOptions>({ client: aClient });

/**
 * Creates a route handler that serves a client's metrics for Prometheus to scrape. Totals are
 * counted from this call on, so call it at start-up.
 *
 * @example
 * app.get('/metrics', prometheusHandler());
 */
export function prometheusHandler(options: PrometheusOptions = {}): PrometheusHandler {
  // biome-ignore lint/complexity/noArguments: a second parameter would show in the public type
  if (arguments.length > 1) {
    throw new TypeError(
      "reqsight: prometheusHandler makes the handler; call it, as in app.get('/metrics', prometheusHandler()).",
    );
  }
  checkOptions(options, 'options');
  const { metrics } = runningClient(options.client).pipeline;
  metrics.expectScrapes();
  return (first, second) => {
    const format = (): string => formatMetrics(metrics.scrape());
    const page = metrics.readGauges()?.then(format) ?? format();
    const response = second as NodeResponse | FastifyReply | (() => unknown) | undefined;
    if (typeof response !== 'object') {
      const context = first as KoaContext;
      context.set('Content-Type', CONTENT_TYPE);
      context.body = toBody(page);
    } else if ('raw' in response) {
      response.type(CONTENT_TYPE).send(toBody(page));
    } else {
      response.setHeader('Content-Type', CONTENT_TYPE);
      if (typeof page === 'string') response.end(page);
      else void page.then((text) => response.end(text));
    }
  };
}
