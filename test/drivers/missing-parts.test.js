import amqp from 'amqplib';
import { Command, Redis } from 'ioredis';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { createClient, createClientPool, createCluster } from 'redis';
import { instrument as instrumentAmqp } from 'reqsight/amqplib';
import { instrument as instrumentMysql } from 'reqsight/mysql2';
import { instrument as instrumentPg } from 'reqsight/pg';
import { instrument as instrumentRedis } from 'reqsight/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startCapture } from '../support/capture.js';
import { hasServer } from '../support/requirements.js';
import { AMQP_URL, MARIADB, POSTGRES, REDIS_URL, uniqueName } from './support.js';

/** Runs `work` in an operation, and gives the names of its calls and the parts reported missing. */
async function outcomeOf(work) {
  const { client, telemetry, warnings } = startCapture();
  await client.operation({ name: 'job' }, () => work({ client }));
  return {
    calls: telemetry.items('dependency').map((item) => item.name),
    missing: warnings.map((text) => /needs (.*), which is missing/.exec(text)?.[1] ?? text),
  };
}

function defer(target, method) {
  const ours = target[method];
  target[method] = (...args) => void setImmediate(() => ours.apply(target, args));
}

const removePatch = (target, method) => {
  target[method] = Object.getPrototypeOf(target)[method];
};

describe.for([
  [
    'pg',
    await hasServer('PostgreSQL', 'pg with missing parts'),
    'connect',
    (options) => instrumentPg(new pg.Pool(POSTGRES), options),
  ],
  [
    'mysql2',
    await hasServer('MariaDB', 'mysql2 with missing parts'),
    'getConnection',
    (options) => instrumentMysql(mysql.createPool(MARIADB), options),
  ],
])('a %s pool', ([, isUp, checkout, create]) => {
  const queryAfter = (change) =>
    outcomeOf(async (options) => {
      const pool = create(options);
      onTestFinished(() => pool.end());
      await change(pool.pool ?? pool, pool);
      await pool.query('SELECT 1');
      await pool.query('SELECT 1');
    });

  test.runIf(isUp)('is still tracked when its query is replaced', async () => {
    expect(await queryAfter((core) => removePatch(core, 'query'))).toEqual({
      calls: ['SELECT', 'SELECT'],
      missing: [],
    });
  });

  test.runIf(isUp).for([removePatch, defer])(
    'warns when a query misses our checkout %#',
    async (change) => {
      const { missing } = await queryAfter((core) => change(core, checkout));
      expect(missing).toEqual([`the pool's method ${checkout}`]);
    },
  );

  test.runIf(isUp)("warns when a connection's query is replaced", async () => {
    const { missing } = await queryAfter(async (_core, pool) => {
      const lent = await pool[checkout]();
      removePatch(checkout === 'connect' ? lent : lent.connection, 'query');
      lent.release();
    });
    expect(missing).toEqual(["a pooled connection's query method"]);
  });
});

test.for([
  ['the instrumented object', (options) => instrumentPg(Object.freeze(new pg.Pool()), options)],
  [
    'the method end',
    (options) =>
      instrumentPg(Object.defineProperty(new pg.Client(), 'end', { value() {} }), options),
  ],
  [
    'the method handleReadyForQuery',
    (options) => {
      const query = Object.assign(new pg.Query('SELECT 1'), { handleReadyForQuery: undefined });
      instrumentPg(new pg.Client(), options).query(query);
    },
  ],
  [
    'the method nodeClient',
    (options) => {
      const cluster = createCluster({ rootNodes: [] });
      cluster._slots.nodeClient = undefined;
      instrumentRedis(cluster, options);
    },
  ],
  [
    'the method _executeMulti',
    (options) => {
      const pool = createClientPool();
      pool._self.execute = undefined;
      instrumentRedis(pool, options);
    },
  ],
  [
    "a command's resolve or reject",
    (options) => {
      const redis = Object.assign(new Redis({ lazyConnect: true }), { sendCommand() {} });
      instrumentRedis(redis, options).sendCommand(
        Object.assign(new Command('ping'), { resolve: undefined }),
      );
    },
  ],
])('warns of %s', async ([part, work]) => {
  expect((await outcomeOf(work)).missing).toContain(part);
});

test.runIf(await hasServer('Redis', 'node-redis with missing parts'))(
  'a node-redis client is tracked without _executeCommand',
  async () => {
    const outcome = await outcomeOf(async (options) => {
      const redis = await createClient({ url: REDIS_URL }).connect();
      onTestFinished(() => redis.destroy());
      redis._self._executeCommand = undefined;
      await instrumentRedis(redis, options).sendCommand(['PING']);
    });
    expect(outcome).toEqual({ calls: ['PING'], missing: [] });
  },
);

test.runIf(await hasServer('RabbitMQ', 'amqplib with missing parts'))(
  'warns when sendToQueue misses our publish',
  async () => {
    const queue = uniqueName();
    const outcome = await outcomeOf(async (options) => {
      const connection = instrumentAmqp(await amqp.connect(AMQP_URL), options);
      onTestFinished(() => connection.close());
      const channel = await connection.createChannel();
      channel.sendToQueue(queue, Buffer.from('seen'));
      removePatch(channel, 'publish');
      channel.sendToQueue(queue, Buffer.from('missed'));
    });
    expect(outcome).toEqual({
      calls: [`publish ${queue}`],
      missing: ["sendToQueue's call of publish"],
    });
  },
);
