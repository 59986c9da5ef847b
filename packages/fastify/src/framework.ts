import { connectionFacts, type Framework } from '@reqsight/http';
import type { FastifyRequest } from 'fastify';
import { routeBesideExpress } from './express-app.ts';
import { routeUrl } from './route-context.ts';

export const FASTIFY: Framework<FastifyRequest> = {
  route: (request) => routeBesideExpress(request, routeUrl(request)),
  url: (request) => request.originalUrl,
  // With trustProxy on, the getter parses addresses even when no proxy has added any.
  ip: (request) =>
    request.raw.headers['x-forwarded-for'] ? request.ip : connectionFacts.ip(request.raw),
  protocol: (request) => request.protocol,
  // Fastify 4 has no `host`, and its `hostname` includes the port.
  host: (request) => request.host ?? request.hostname,
};
