import { type IncomingRequest, incomingRequestOf } from '@reqsight/http';
import { writeDeferredLogLine } from '@reqsight/sdk';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { patchRoute } from './patches.ts';

/** Adds the hooks that track an instance's requests. `start` returns nothing to pass one over. */
export function addHooks(
  fastify: FastifyInstance,
  start: (request: FastifyRequest, reply: FastifyReply) => IncomingRequest | undefined,
  isEnabled: () => boolean = () => true,
): void {
  fastify.addHook('onRequest', (request, reply, done) => {
    const incoming = isEnabled() ? start(request, reply) : undefined;
    if (incoming === undefined) return done();
    incoming.resume(() => {
      patchRoute(request, reply);
      writeDeferredLogLine(request);
      done();
    });
  });
  fastify.addHook('onError', (request, _reply, error, done) => {
    if (isEnabled()) incomingRequestOf(request.raw)?.noteError(error);
    done();
  });
}
