import { type AdapterOptions, markAdapter, mount } from '@reqsight/sdk';
import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify';
import { FASTIFY } from './framework.ts';
import { addHooks } from './hooks.ts';
import { patcher } from './patches.ts';

/** Options for `aiPlugin`. Callbacks receive Fastify's `request`. */
export type AiPluginOptions = AdapterOptions<FastifyRequest>;

/** Fastify hands these on to the plugin although they are meant for `register()`. */
const REGISTER_OPTIONS = { prefix() {}, logLevel() {}, logSerializers() {} };

async function register(fastify: FastifyInstance, options: AiPluginOptions): Promise<void> {
  const tracker = mount(FASTIFY, options, REGISTER_OPTIONS);
  // Only a scope of the plugin's own has this name, and the app's routes are outside it.
  if (fastify.pluginName === 'reqsight') patcher.reportMissing('the skip-override symbol');
  markAdapter(fastify, tracker);
  addHooks(fastify, (request, reply) => tracker.start(request, request.raw, reply.raw));
}

/**
 * A Fastify 4 or 5 plugin that tracks the requests of all routes of the instance it is registered on.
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
  [Symbol.for('plugin-meta')]: { name: 'reqsight' },
});
