import { subscribe } from 'node:diagnostics_channel';
import {
  adapterTracker,
  automaticTracker,
  type Integration,
  type Library,
  markTrackedHandler,
} from '@reqsight/sdk';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { FASTIFY } from './framework.ts';
import { addHooks } from './hooks.ts';

const instances = new WeakSet<FastifyInstance>();

function attach(_exports: unknown, library: Library): void {
  const automatic = automaticTracker(FASTIFY);
  const start = (request: FastifyRequest, reply: FastifyReply) => {
    const tracker = adapterTracker<FastifyRequest>(request.server) ?? automatic;
    return tracker.startEarly(request, request.raw, reply.raw);
  };
  const onInstance = (message: unknown): void => {
    const { fastify } = message as { fastify: FastifyInstance };
    // All copies of Fastify publish on one channel, also those that are too old to track.
    const isThisMajor =
      Number.parseInt(fastify.version, 10) === Number.parseInt(library.version, 10);
    if (!isThisMajor || !library.isEnabled() || instances.has(fastify)) return;
    instances.add(fastify);
    markTrackedHandler(fastify.routing, library);
    addHooks(fastify, start, library.isEnabled);
  };
  subscribe('fastify.initialization', library.patcher.guard(onInstance));
}

export const integrations: Integration[] = [
  {
    name: 'fastify',
    oldest: '4.0.0',
    setup: "await fastify.register(aiPlugin), with aiPlugin from 'reqsight/fastify'",
    commonjs: { 'fastify.js': attach },
  },
];
