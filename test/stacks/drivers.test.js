import { describe, expect, test } from 'vitest';
import { AMQP_URL, MARIADB, MARKER, POSTGRES, REDIS_URL } from '../drivers/support.js';
import { hasServer } from '../support/requirements.js';
import { startStack, VERSIONS } from './support.js';
import { expectTenOf, finish, TEN_AT_ONCE } from './ten-at-once.js';

const SERVERS = ['PostgreSQL', 'MariaDB', 'Redis', 'RabbitMQ'];
const found = await Promise.all(
  SERVERS.map((name) => hasServer(name, 'the drivers under register')),
);

const PRELUDE = `
  import amqp from 'amqplib';
  import { createRequire } from 'node:module';
  import Redis from 'ioredis';
  import mysql from 'mysql2';
  import mysqlPromises from 'mysql2/promise';
  import pg from 'pg';
  import { createClient, createClientPool } from 'redis';
  import * as forAmqplib from 'reqsight/amqplib';
  import * as forMysql from 'reqsight/mysql2';
  import * as forPg from 'reqsight/pg';
  import * as forRedis from 'reqsight/redis';
  ${TEN_AT_ONCE}
  const POSTGRES = ${JSON.stringify({ ...POSTGRES, max: 1 })};
  const MARIADB = ${JSON.stringify({ ...MARIADB, connectionLimit: 1 })};
  const REDIS_URL = '${REDIS_URL}';
  const AMQP_URL = '${AMQP_URL}';
  const SQL = "SELECT '${MARKER}'";
  const KEY = 'reqsight_absent';
  const viaCallback = (start) => new Promise((resolve, reject) => {
    start((error, result) => (error ? reject(error) : resolve(result)));
  });
`;

/** Uses each form of each driver. With `isExplicit`, each object goes to `instrument()` first. */
const everyForm = (isExplicit) => `${PRELUDE}
  const use = (entry, target) => (${isExplicit} ? entry.instrument(target) : target);

  const pool = use(forPg, new pg.Pool(POSTGRES));
  await tenAtOnce('pg pool', async () => {
    await pool.query(SQL);
    await viaCallback((done) => pool.connect((_, client, release) => {
      client.query('BEGIN', () => client.query('COMMIT', () => done(release())));
    }));
  });
  const client = use(forPg, new pg.Client(POSTGRES));
  await client.connect();
  let turn;
  await tenAtOnce('pg client', () => (turn = Promise.resolve(turn).then(() => client.query(SQL))));

  for (const [form, made] of Object.entries({
    connection: mysql.createConnection(MARIADB),
    pool: mysql.createPool(MARIADB),
  })) {
    use(forMysql, made);
    await tenAtOnce('mysql2 ' + form, () =>
      viaCallback((done) => made.query(SQL, () => made.execute(SQL, [], done))));
  }
  for (const [form, made] of Object.entries({
    connection: await mysqlPromises.createConnection(MARIADB),
    pool: mysqlPromises.createPool(MARIADB),
  })) {
    use(forMysql, made);
    await tenAtOnce('mysql2/promise ' + form, () => made.query(SQL).then(() => made.execute(SQL)));
  }
  const cluster = use(forMysql, mysql.createPoolCluster());
  cluster.add('one', MARIADB);
  await tenAtOnce('mysql2 cluster', () => viaCallback((done) => cluster.of('*').query(SQL, done)));

  const io = use(forRedis, new Redis(REDIS_URL, { enableAutoPipelining: true }));
  const redis = await use(forRedis, createClient({ url: REDIS_URL })).connect();
  for (const [form, made] of Object.entries({ ioredis: io, duplicate: io.duplicate(), redis })) {
    await tenAtOnce(form, async () => {
      await made.echo('${MARKER}');
      await made.multi().get(KEY).exec();
    });
  }
  const redisPool = use(forRedis, createClientPool({ url: REDIS_URL }, { maximum: 1 }));
  await redisPool.connect();
  await tenAtOnce('redis pool', () => redisPool.get(KEY));

  const channel = await use(forAmqplib, await amqp.connect(AMQP_URL)).createConfirmChannel();
  const { queue } = await channel.assertQueue('', { exclusive: true });
  await tenAtOnce('amqplib', () =>
    viaCallback((done) => channel.sendToQueue(queue, Buffer.from('${MARKER}'), {}, done)));
  const callbacks = createRequire(import.meta.url)('amqplib/callback_api');
  const model = use(forAmqplib, await viaCallback((done) => callbacks.connect(AMQP_URL, done)));
  const other = await viaCallback((done) => model.createChannel(done));
  await tenAtOnce('amqplib callbacks', () => other.publish('amq.direct', KEY, Buffer.from('')));
  let left = 10;
  await new Promise((resolve) => channel.consume(queue, (message) => {
    channel.ack(message);
    if (--left === 0) setImmediate(resolve);
  }));
  await exit();
`;

const TRANSACTION = ['ECHO', 'MULTI', 'GET', 'EXEC'];
const EXPECTED = {
  'pg pool': ['SELECT', 'BEGIN', 'COMMIT'],
  'pg client': ['SELECT'],
  'mysql2 connection': ['SELECT', 'SELECT'],
  'mysql2 pool': ['SELECT', 'SELECT'],
  'mysql2/promise connection': ['SELECT', 'SELECT'],
  'mysql2/promise pool': ['SELECT', 'SELECT'],
  'mysql2 cluster': ['SELECT'],
  ioredis: TRANSACTION,
  duplicate: TRANSACTION,
  redis: TRANSACTION,
  'redis pool': ['GET'],
  amqplib: ['publish (anonymous)'],
  'amqplib callbacks': ['publish amq.direct'],
};

describe.runIf(found.every(Boolean))('drivers', () => {
  describe.for(VERSIONS)('%s', (versions) => {
    test.for([
      ['register', '--import', false],
      ['instrument()', null, true],
    ])('%s records each call once, under its own request', async ([, flag, isExplicit]) => {
      const collector = await finish(await startStack(everyForm(isExplicit), { versions, flag }));
      expectTenOf(collector, EXPECTED);
      expect(collector.dependencies()).toHaveLength(10 * Object.values(EXPECTED).flat().length);
      const publishes = collector.dependencies().filter(({ name }) => name.includes('anonymous'));
      const consumed = collector.requests().filter(({ name }) => name.startsWith('process'));
      expect(consumed.map((item) => item.parentId).sort()).toEqual(
        publishes.map((item) => item.id).sort(),
      );
      expect(JSON.stringify(collector.items)).not.toContain(MARKER);
    });
  });

  const OPEN = `${PRELUDE}
    const pool = new pg.Pool(POSTGRES);
    const cluster = mysqlPromises.createPoolCluster();
    cluster.add('one', MARIADB);
    const io = new Redis(REDIS_URL);
    const redis = await createClient({ url: REDIS_URL }).connect();
    const connection = await amqp.connect(AMQP_URL);
    const useAll = (name) => getClient().operation({ name }, async () => {
      const client = await pool.connect();
      await client.query(SQL);
      client.release();
      const lent = await cluster.getConnection();
      await lent.query(SQL);
      lent.release();
      await io.echo('${MARKER}');
      await redis.echo('${MARKER}');
      (await connection.createChannel()).publish('amq.direct', KEY, Buffer.from(''));
    });
  `;
  const dataIn = (collector, name) =>
    collector
      .dependencies()
      .filter((item) => item.operationName === name)
      .map((item) => item.data);
  const MASKED = ['SELECT ?', 'SELECT ?', 'ECHO ?', 'ECHO ?', 'reqsight_absent'];

  test('the first instrument() applies its options, from the other build too', async () => {
    const source = `${OPEN}
      await useAll('before');
      const require = createRequire(import.meta.url);
      for (const [entry, target] of [['pg', pool], ['mysql2', cluster], ['redis', io], ['redis', redis]]) {
        require('reqsight/' + entry).instrument(target, { statements: 'full' });
        (await import('reqsight/' + entry)).instrument(target, { statements: 'none' });
      }
      const other = require('reqsight').createClient({ roleName: 'other' });
      forAmqplib.instrument(connection, { client: other });
      await useAll('after');
      await other.flush();
      await exit();
    `;
    const collector = await finish(await startStack(source));
    expect(dataIn(collector, 'before')).toEqual(MASKED);
    const full = [`SELECT '${MARKER}'`, `ECHO ${MARKER}`].flatMap((text) => [text, text]);
    expect(dataIn(collector, 'after').sort()).toEqual([...full, 'reqsight_absent'].sort());
  });

  test('a disabled integration records nothing, unless the app calls instrument()', async () => {
    const source = `${OPEN}
      await useAll('variable');
      const { configure } = await import('reqsight');
      configure({ disabledIntegrations: ['pg', 'mysql2', 'ioredis', 'redis', 'amqplib'] });
      await useAll('option');
      forPg.instrument(pool);
      forRedis.instrument(io);
      await useAll('explicit');
      await exit();
    `;
    const env = { REQSIGHT_DISABLED_INTEGRATIONS: 'pg' };
    const collector = await finish(await startStack(source, { env }));
    expect(dataIn(collector, 'variable')).toEqual(MASKED.slice(1));
    expect(dataIn(collector, 'option')).toEqual([]);
    expect(dataIn(collector, 'explicit')).toEqual(['SELECT ?', 'ECHO ?']);
  });
});
