import { describe, expect, test } from 'vitest';
import { host, program, startCluster, startSentinel } from '../drivers/redis-servers.js';
import { AMQP_URL, MARIADB, MARKER, POSTGRES, REDIS_URL, uniqueName } from '../drivers/support.js';
import { hasServer } from '../support/requirements.js';
import { toCommonJs } from './commonjs.js';
import { install } from './install.js';
import { startStack, VERSIONS } from './support.js';
import { expectTenOf, finish, TEN_AT_ONCE } from './ten-at-once.js';

const SERVERS = ['PostgreSQL', 'MariaDB', 'Redis', 'RabbitMQ'];
const found = await Promise.all(
  SERVERS.map((name) => hasServer(name, 'the drivers under register')),
);

const LEGACY = install('legacy');

const urlOf = (versions, file) => new URL(`${versions}/node_modules/${file}`, import.meta.url);

const PRELUDE = `
  import amqp from 'amqplib';
  import { createRequire } from 'node:module';
  import Redis from 'ioredis';
  import mysql from 'mysql2';
  import mysqlPromises from 'mysql2/promise';
  import * as nodeRedis from 'redis';
  import * as forAmqplib from 'reqsight/amqplib';
  import * as forMysql from 'reqsight/mysql2';
  import * as forPg from 'reqsight/pg';
  import * as forRedis from 'reqsight/redis';
  ${TEN_AT_ONCE}
  // On Node.js 26, importing an old pg prints that pg-native is missing.
  const pg = createRequire(import.meta.url)('pg');
  const { createClient, createClientPool } = nodeRedis;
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
  const Cursor = createRequire(${JSON.stringify(import.meta.url)})('pg-cursor');

  const pool = use(forPg, new pg.Pool(POSTGRES));
  await tenAtOnce('pg pool', async () => {
    await pool.query(SQL);
    await viaCallback((done) => pool.connect((_, client, release) => {
      client.query('BEGIN', () => client.query('COMMIT', () => done(release())));
    }));
  });
  await tenAtOnce('pg cursor', async () => {
    const lent = await pool.connect();
    const cursor = lent.query(new Cursor('SELECT generate_series(1, 3)'));
    while ((await cursor.read(2)).length > 0);
    lent.release();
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
    await tenAtOnce('mysql2 stream of a ' + form, () =>
      new Promise((resolve) => made.query(SQL).stream().on('end', resolve).resume()));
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
      await (made.pipeline?.().ttl(KEY).exec() ?? made.multi().ttl(KEY).execAsPipeline());
    });
  }
  const redisPool = use(forRedis, createClientPool?.({ url: REDIS_URL }, { maximum: 1 }) ??
    createClient({ url: REDIS_URL, isolationPoolOptions: { max: 1 } }));
  await redisPool.connect();
  const isolated = createClientPool ? [] : [redisPool.commandOptions({ isolated: true })];
  await tenAtOnce('redis pool', () => redisPool.get(...isolated, KEY));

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

const TRANSACTION = ['ECHO', 'MULTI', 'GET', 'EXEC', 'TTL'];
const EXPECTED = {
  'pg pool': ['SELECT', 'BEGIN', 'COMMIT'],
  'pg cursor': ['SELECT'],
  'mysql2 stream of a connection': ['SELECT'],
  'mysql2 stream of a pool': ['SELECT'],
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
  const BOTH = { flag: '--import', isExplicit: true };
  const EXPLICIT = { flag: null, isExplicit: true };
  test.for([
    ['register', LEGACY, { flag: '--require', commonjs: true }],
    ['register', 'oldest', { flag: '--import' }],
    ['register', 'newest', { flag: '--import' }],
    ['register in CommonJS', 'newest', { flag: '--require', commonjs: true }],
    ['register with instrument()', 'newest', BOTH],
    ['instrument()', LEGACY, EXPLICIT],
    ['instrument() in CommonJS', 'oldest', { ...EXPLICIT, commonjs: true }],
    ['instrument()', 'newest', EXPLICIT],
  ])(
    '%s records each call of the %s drivers once, under its own request',
    async ([, versions, options]) => {
      let source = everyForm(options.isExplicit);
      if (options.commonjs) source = toCommonJs(source);
      const collector = await finish(await startStack(source, { versions, ...options }));
      expectTenOf(collector, EXPECTED);
      expect(collector.dependencies()).toHaveLength(10 * Object.values(EXPECTED).flat().length);
      const publishes = collector.dependencies().filter(({ name }) => name.includes('anonymous'));
      const consumed = collector.requests().filter(({ name }) => name.startsWith('process'));
      expect(consumed.map((item) => item.parentId).sort()).toEqual(
        publishes.map((item) => item.id).sort(),
      );
      expect(JSON.stringify(collector.items)).not.toContain(MARKER);
    },
  );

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

  test('each copy of a library is tracked, and a failure before a shutdown is sent', async () => {
    const source = `${PRELUDE}
      for (const folder of ${JSON.stringify([LEGACY, ...VERSIONS].map((name) => urlOf(name, 'app')))}) {
        const load = createRequire(folder);
        const redis = await load('redis').createClient({ url: REDIS_URL }).connect();
        const connection = await load('amqplib').connect(AMQP_URL);
        await getClient().operation({ name: 'copy' }, async () => {
          await new (load('pg').Pool)(POSTGRES).query('SELECT absent').catch(() => {});
          await load('mysql2/promise').createPool(MARIADB).query('SELECT absent').catch(() => {});
          await new (load('ioredis'))(REDIS_URL).call('ECHO').catch(() => {});
          await redis.sendCommand(['ECHO']).catch(() => {});
          const channel = (await connection.createChannel()).on('error', () => {});
          await channel.get(KEY).catch(() => {});
        });
      }
      console.log('done');
    `;
    const app = await startStack(source);
    await app.child.waitForLine('done');
    expect(await app.stop()).toMatchObject({ signal: 'SIGTERM', stderr: '' });
    const codes = ['42703', 'ER_BAD_FIELD_ERROR', 'ERR', 'ERR', expect.any(String)];
    expect(app.collector.dependencies()).toMatchObject(
      [...codes, ...codes, ...codes].map((resultCode) => ({ resultCode, success: false })),
    );
  });

  test.for(['redis', 'redis-4.6'])('node-redis 4 as %s: its other ways to send', async (name) => {
    const source = `${PRELUDE}
      const version4 = createRequire(import.meta.url)('${name}');
      const open = async (options) => {
        const client = version4.createClient({ url: REDIS_URL, name: 'shop', database: 1, ...options });
        await client.connect();
        return client;
      };
      const one = version4.defineScript({ SCRIPT: 'return 1', NUMBER_OF_KEYS: 0, transformArguments: () => [] });
      const redis = await open({ scripts: { one } });
      const legacy = forRedis.instrument(await open({ legacyMode: true }), { statements: 'none' });
      const pinging = await open({ pingInterval: 1 });
      await new Promise((resolve) => pinging.once('ping-interval', resolve));
      await redis.scriptLoad(one.SCRIPT);
      await redis.one();
      await viaCallback((done) => legacy.get(KEY, done));
      await legacy.v4.echo('${MARKER}');
      const key = '${uniqueName()}';
      await redis.watch(key);
      await pinging.set(key, '${MARKER}', { EX: 1 });
      await redis.multi().get(key).exec().catch(() => {});
      await redis.multi().incr(key).exec().catch(() => {});
      await pinging.subscribe(KEY, () => {});
      await redis.quit();
      await exit();
    `;
    const collector = await finish(await startStack(source, { versions: LEGACY }));
    const calls = collector.dependencies();
    expect(calls.map(({ name, resultCode }) => `${name} ${resultCode}`)).toEqual([
      ...['SCRIPT 0', 'EVALSHA 0', 'GET 0', 'ECHO 0', 'WATCH 0', 'SET 0'],
      ...['MULTI WatchError', 'GET WatchError', 'EXEC WatchError', 'MULTI 0', 'INCR ERR', 'EXEC 0'],
      ...['SUBSCRIBE 0', 'QUIT 0'],
    ]);
    expect(calls[2].data).toBeUndefined();
    expect(calls[0].target).toBe('127.0.0.1|1');
    expect(JSON.stringify(collector.items)).not.toContain(MARKER);
  });

  const ping = (name, use = '') => `
    const client = ${use}(load('${name}').createClient({ url }));
    await client.connect?.();
    console.log(await (client.connect ? client.ping() : promisify(client.ping).call(client)));`;
  const multiDb = (use = '') => `
    const { client } = load('redis').createMultiDbClient({ databases: [{ options: { url } }] });
    console.log(await (await ${use}(client).connect()).ping());`;
  // This version is recognised by its folder's name, so it is copied out of its alias.
  const UNALIASED = `
    load('node:fs').cpSync(load.resolve('redis-3').replace('index.js', ''), 'old/node_modules/redis', { recursive: true });
    load = createRequire(process.cwd() + '/old/app');`;
  const explicit = 'instrument';
  test.for([
    ['redis 3.1.2 is not tracked: it is too old', UNALIASED + ping('redis'), '--import'],
    ['redis 4.5.1 is not tracked: it is too old', ping('redis-4.5'), '--import'],
    ['pg 7.18.2 is not tracked: it is too old', "load('pg-7'); console.log('PONG');", '--import'],
    ['redis 3 or older is not tracked', ping('redis-3', explicit), null],
    ['redis 4 is not tracked: it is older than 4.6', ping('redis-4.5', explicit), null],
    ['multi-database client is not tracked', multiDb(), '--import'],
    ['multi-database client is not tracked', multiDb(explicit), null],
  ])('the app runs after one warning: %s', async ([warning, use, flag]) => {
    const source = `
      import { createRequire } from 'node:module';
      import { promisify } from 'node:util';
      import { instrument } from 'reqsight/redis';
      ${TEN_AT_ONCE}
      const url = '${REDIS_URL}';
      let load = createRequire(import.meta.url);
      ${use}
      await exit();
    `;
    const versions = use.includes('MultiDb') ? 'newest' : LEGACY;
    const { child, collector } = await startStack(source, { flag, versions });
    const { code, stdout, stderr } = await child.exited;
    expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: 'PONG\n' });
    expect(stderr.trim().split('\n')).toEqual([expect.stringContaining(warning)]);
    expect(collector.dependencies()).toEqual([]);
  });
});

/** `clients` is source for a list of unconnected clients. Their own commands must give no item. */
async function expectTrackedUnderRegister(versions, clients, library = 'ioredis') {
  const source = `
    import Redis from '${library}';
    import * as nodeRedis from 'redis';
    import { instrument } from 'reqsight/redis';
    ${TEN_AT_ONCE}
    for (const [index, redis] of [${clients}].entries()) {
      await redis.connect();
      const work = async (key) => {
        await redis.set('key:' + key, '1');
        await redis.multi().incr('key:' + key).exec();
      };
      await tenAtOnce('masked ' + index, work);
      instrument(redis, { statements: 'none' });
      await tenAtOnce('none ' + index, work);
    }
    await exit();
  `;
  const collector = await finish(await startStack(source, { versions }));
  const names = clients.flatMap((_, index) => [`masked ${index}`, `none ${index}`]);
  const calls = ['SET', 'MULTI', 'INCR', 'EXEC'];
  expectTenOf(collector, Object.fromEntries(names.map((name) => [name, calls])));
  expect(collector.dependencies()).toHaveLength(names.length * 10 * calls.length);
  for (const { operationName, data } of collector.dependencies())
    expect(data === undefined, operationName).toBe(operationName.startsWith('none'));
}

describe.runIf(program)('Redis under register', () => {
  test('a cluster is tracked, and takes options later', async () => {
    const url = `redis://${host}:${await startCluster()}`;
    for (const versions of [LEGACY, ...VERSIONS]) {
      await expectTrackedUnderRegister(versions, [
        `new Redis.Cluster(['${url}'], { lazyConnect: true })`,
        `nodeRedis.createCluster({ rootNodes: [{ url: '${url}' }] })`,
      ]);
    }
  });

  test('iovalkey is tracked like ioredis', async () => {
    const clients = [
      `new Redis.Cluster(['redis://${host}:${await startCluster()}'], { lazyConnect: true })`,
      `new Redis({ name: 'main', sentinels: ${JSON.stringify((await startSentinel()).sentinels)}, lazyConnect: true })`,
    ];
    for (const versions of VERSIONS)
      await expectTrackedUnderRegister(versions, clients, 'iovalkey');
  });

  test('a master behind a sentinel is tracked, and takes options later', async () => {
    const nodes = JSON.stringify((await startSentinel()).sentinels);
    const io = `new Redis({ name: 'main', sentinels: ${nodes}, lazyConnect: true })`;
    const other = `nodeRedis.createSentinel({ name: 'main', sentinelRootNodes: ${nodes} })`;
    await expectTrackedUnderRegister(LEGACY, [io]);
    for (const versions of VERSIONS) await expectTrackedUnderRegister(versions, [io, other]);
  });
});
