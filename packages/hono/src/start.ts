import type { IncomingRequest } from '@reqsight/http';
import type { Client } from '@reqsight/sdk';
import { runningClient } from '@reqsight/sdk';
import { activeContext } from '@reqsight/telemetry';
import type { Context } from 'hono';
import { Dispatch, dispatchOf } from './dispatch.ts';
import { bindingsOf, matchedRoutes } from './internals.ts';
import { patcher } from './patches.ts';

const NO_BINDINGS =
  "A Hono request is not tracked, because c.env lacks Node's request and response. Serve the app " +
  'with @hono/node-server, and pass its second argument on to app.fetch().';

/** An app may replace `c.env`. Its request is then found if its server is tracked. */
function servedRequest(client: Client | undefined): IncomingRequest['raw'] {
  const root = activeContext()?.operation?.root as IncomingRequest | undefined;
  if (!root) runningClient(client).pipeline.diagnostics.warn('hono:bindings', NO_BINDINGS);
  const raw = root?.raw;
  // Otherwise this is a handler's own call of app.request().
  return raw && !dispatchOf(raw.req) && !root.isNamed ? raw : undefined;
}

/** @hono/node-server destroys the response with the error of a body that fails. */
function noteBodyError(this: Dispatch['res']): void {
  const error = 'stream' in this ? this.stream.errored : this.errored;
  if (error) dispatchOf(this.req)?.noteError(error);
}

/** Starts following a context. Returns nothing if it does not stand for a Node.js request. */
export function startDispatch(c: Context, client?: Client): Dispatch | undefined {
  const bindings = bindingsOf(c);
  const { req, res } = bindings
    ? { req: bindings.incoming, res: bindings.outgoing }
    : (servedRequest(client) ?? {});
  if (!req || !res) return undefined;
  const routes = matchedRoutes(c);
  if (!routes) patcher.reportMissing("the request's matched routes");
  if (!dispatchOf(req)) res.on('close', noteBodyError);
  return new Dispatch(c, req, res, routes ?? []);
}
