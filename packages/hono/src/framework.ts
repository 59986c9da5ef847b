import { connectionFacts, type Framework, type RawRequest } from '@reqsight/http';
import type { Context } from 'hono';
import { type Dispatch, dispatchOf } from './dispatch.ts';

const rawOf = (c: Context): RawRequest => (dispatchOf(c) as Dispatch).req;

// Hono has no trust-proxy setting.
export const HONO: Framework<Context> = {
  route: (c) => dispatchOf(rawOf(c))?.template,
  url: (c) => connectionFacts.url(rawOf(c)),
  ip: (c) => connectionFacts.ip(rawOf(c)),
  protocol: (c) => connectionFacts.protocol(rawOf(c)),
  host: (c) => connectionFacts.host(rawOf(c)),
};
