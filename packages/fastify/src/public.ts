import { connectionFacts, type Framework, incomingRequestOf } from '@reqsight/http';
import { type AdapterOptions, mount, writeDeferredLogLine } from '@reqsight/sdk';
import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify';
import { patcher, patchRoute } from './patches.ts';
import { routeUrl } from './route-context.ts';

/** Options for `aiPlugin`. Callbacks receive Fastify's `request`. */
export type AiPluginOptions = AdapterOptions<FastifyRequest>;

const FASTIFY: Framework<FastifyRequest> = {
  route: routeUrl,
  url: (request) => request.originalUrl,
  // With trustProxy on, the getter parses addresses even when no proxy has added any.
  ip: (request) =>
    request.raw.headers['x-forwarded-for'] ? request.ip : connectionFacts.ip(request.raw),
  protocol: (request) => request.protocol,
  host: (request) => request.host,
};

/** Fastify hands these on to the plugin although they are meant for `register()`. */
const REGISTER_OPTIONS = { prefix() {}, logLevel() {}, logSerializers() {} };

async function register(fastify: FastifyInstance, options: AiPluginOptions): Promise<void> {
  const tracker = mount(FASTIFY, options, REGISTER_OPTIONS);
  // Only a scope of the plugin's own has this name, and the app's routes are outside it.
  if (fastify.pluginName === 'reqsight') patcher.reportMissing('the skip-override symbol');
  fastify.addHook('onRequest', (request, reply, done) => {
    tracker.start(request, request.raw, reply.raw).resume(() => {
      patchRoute(request, reply);
      writeDeferredLogLine(request);
      done();
    });
  });
  fastify.addHook('onError', (request, _reply, error, done) => {
    incomingRequestOf(request.raw)?.noteError(error);
    done();
  });
}

/**
 * A Fastify 5 plugin that tracks the requests of all routes of the instance it is registered on.
 * Register it before other plugins.
 *
 * @example
 * import Fastify from 'fastify';
 * import { aiPlugin } from 'reqsight/fastify';
 *
 * const fastify = Fastify();
 * await fastify.register(aiPlugin, { ignore: ['/health'] });
 */
export const aiPlugin: FastifyPluginAsync<AiPluginOptions> = Object.assign(register, {
  // fastify-plugin would set these symbols. They make the hooks apply outside the plugin's scope.
  [Symbol.for('skip-override')]: true,
  [Symbol.for('fastify.display-name')]: 'reqsight',
  [Symbol.for('plugin-meta')]: { name: 'reqsight', fastify: '>=5' },
});
