import { EventEmitter, once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import * as drivers from '@reqsight/drivers';
import { aiMiddleware as forExpress } from '@reqsight/express';
import { aiPlugin } from '@reqsight/fastify';
import { aiMiddleware as forKoa } from '@reqsight/koa';
import { withTelemetry } from '@reqsight/pino';
import type { Client } from '@reqsight/sdk';
import { type Item, readField, toText } from '@reqsight/telemetry';
import { captureTelemetry } from '@reqsight/testing';
import { httpGet, load, trialClient } from './check-tracking.ts';

interface Trial {
  /** Uses our integration on the project's copy. It must never connect to a database or broker. */
  run(options: { client: Client }): unknown;
  /** The name or message of an item that `run` must give. */
  readonly gives?: string;
}

const ROUTE = '/things/:id';
const gives = `GET ${ROUTE}`;

const TRIALS: Record<string, Trial> = {
  express: {
    gives,
    run: (options) => serve(load('express')().use(forExpress(options)).get(ROUTE, answer)),
  },
  fastify: {
    gives,
    async run(options) {
      const app = load('fastify')()
        .register(aiPlugin, options)
        .get(ROUTE, () => '');
      await app.ready();
      await serve(app.routing);
    },
  },
  koa: { gives: 'GET (unmatched)', run: (options) => serveKoa(options, () => {}) },
  '@koa/router': {
    gives,
    run(options) {
      const router = load('@koa/router');
      return serveKoa(options, new (router.default ?? router)().get(ROUTE, () => {}).routes());
    },
  },
  pg: {
    run: (options) =>
      ['Pool', 'Client'].map((name) => drivers.instrumentPg(new (load('pg')[name])(), options)),
  },
  mysql2: { run: (options) => drivers.instrumentMysql2(load('mysql2').createPool({}), options) },
  ioredis: {
    run: (options) =>
      drivers.instrumentRedis(new (load('ioredis'))({ lazyConnect: true }), options),
  },
  redis: {
    gives: 'PING',
    // A client that was never opened rejects each command.
    run(options) {
      const redis = drivers.instrumentRedis(load('redis').createClient(), options);
      // Version 4 refuses a lone command before it reaches the queue that we watch.
      const reply = 'commandsExecutor' in redis ? redis.multi().ping().exec() : redis.ping();
      return reply.catch(() => {});
    },
  },
  amqplib: {
    run(options) {
      // amqplib's public API gives a channel only over an open connection.
      const { ConfirmChannel } = load(join(load.resolve('amqplib'), '../lib/channel_model.js'));
      drivers.instrumentAmqplib(new ConfirmChannel(new EventEmitter()), options);
    },
  },
  pino: {
    gives: 'hello',
    run: (options) => load('pino')(withTelemetry({}, options), { write() {} }).info('hello'),
  },
};

function answer(_req: unknown, res: { end(): void }): void {
  res.end();
}

function serveKoa(options: { client: Client }, routes: unknown): Promise<void> {
  return serve(new (load('koa'))().use(forKoa(options)).use(routes).callback());
}

async function serve(listener: RequestListener): Promise<void> {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/things/7`;
  await httpGet(url).finally(() => once(server.close(), 'close'));
}

/** Tries our integration on the project's copy of a library, and returns what went wrong. */
export async function tryLibrary(name: string): Promise<string[]> {
  const trial = TRIALS[name];
  if (trial === undefined) return [];
  const items: Item[] = [];
  const faults: string[] = [];
  // Each library has its own client, because a client gives each warning only once.
  const client = trialClient(items, { warn: (text) => faults.push(text) }, { outgoing: false });
  // Log lines are forwarded only to a destination, and a capture counts as one.
  captureTelemetry({ client });
  try {
    // A patch reports to the client of the current operation.
    await client.operation({ name }, () => trial.run({ client }));
    const names = items.map((item) => readField(item, 'name') ?? readField(item, 'message'));
    if (trial.gives && !names.includes(trial.gives))
      faults.push(`No item "${trial.gives}" was recorded. Upgrade reqsight.`);
  } catch (error) {
    // The check of outgoing calls has already said that no local server can be started.
    if (readField(Object(error), 'syscall') !== 'listen') faults.push(toText(error));
  } finally {
    await client.close();
  }
  return faults.map((fault) => fault.replace(/^reqsight: /, ''));
}
