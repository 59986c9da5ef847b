import mysql from 'mysql2/promise';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { MONGOD, startMongod } from '../drivers/mongod.js';
import { MARIADB, POSTGRES, uniqueName } from '../drivers/support.js';
import { startTdsMock } from '../drivers/tds-mock.js';
import { hasServer } from '../support/requirements.js';
import { install } from './install.js';
import { generatedClient } from './prisma-client.js';
import { canRun, startStack, VERSIONS } from './support.js';

const hasPostgres = await hasServer('PostgreSQL', 'findings on pg');
const DATABASES = [
  ['pg', hasPostgres, 'postgres://root@127.0.0.1/test'],
  ['mysql2', await hasServer('MariaDB', 'findings on mysql2'), 'mysql://root@127.0.0.1/test'],
];

// `check(name, work)` runs `work` in a request and in a job, and prints the findings of each.
const PRELUDE = `
  import { once } from 'node:events';
  import { readFileSync } from 'node:fs';
  import { createServer } from 'node:http';
  import { configure, getClient } from 'reqsight';
  import { captureTelemetry } from 'reqsight/testing';
  configure({ outgoing: false });
  const telemetry = captureTelemetry();
  const lines = readFileSync(new URL(import.meta.url), 'utf8').split('\\n');
  const functionAt = (site) => site && /const (\\w+)|(\\w+):/.exec(lines[site.line - 1])?.slice(1).join('');
  let handle;
  const server = createServer((req, res) => handle().then(() => res.end())).listen(0, '127.0.0.1');
  await once(server, 'listening');
  async function check(name, work) {
    handle = work;
    const ways = {
      request: () => fetch('http://127.0.0.1:' + server.address().port),
      job: () => getClient().operation({ name }, work),
    };
    for (const [way, run] of Object.entries(ways)) {
      telemetry.clear();
      await run();
      await telemetry.waitFor('request');
      const found = telemetry.findings().map(({ kind, count, site }) => ({ kind, count, site: functionAt(site) }));
      console.log(JSON.stringify({ name, way, found, calls: telemetry.items('dependency').length }));
    }
  }
`;

// Each ORM defines these functions over 24 rows.
const SCENARIOS = `
  const ids = [1, 2, 3, 4, 5, 6];
  await all();
  await check('loop', async () => { await all(); for (const id of ids) await one(id); });
  await check('parallel', () => Promise.all(ids.map(async (id) => await one(id))));
  await check('first of each', async () => { for (const id of ids) await page('n' + id, 0); });
  await check('list of one', async () => { for (const id of ids) await many([id]); });
  await check('twice', async () => { await Promise.all([one(1), one(1)]); });
  await check('fixed', async () => { await all(); await many(ids); });
  await check('two rows', async () => { await one(1); await one(2); });
  await check('read, write, read', async () => { await one(1); await update(1); await one(1); });
  await check('offset paging', async () => { for (const id of ids) await page('same', id * 2); });
  await check('keyset paging', async () => { for (const id of ids) await after(id * 2); });
  await check('chunks', async () => { for (const id of ids) await many([id, id + 6, id + 12]); });
  await check('updates', async () => { for (const id of ids) await update(id); });
  await check('transactions', async () => { for (const id of ids) await transact(id); });
  await check('retries', async () => { for (const _ of ids) await transact(1, true).catch(() => {}); });
  await check('cursor', cursor);
  process.exit();
`;

const ORMS = {
  Sequelize: () => `
    import { DataTypes, Op, Sequelize } from 'sequelize';
    const db = new Sequelize(url, { logging: false });
    const Order = db.define('Order', { note: DataTypes.STRING }, { tableName: table, timestamps: false });
    const all = async () => await Order.findAll();
    const one = async (id, transaction) => await Order.findByPk(id, { transaction });
    const many = async (id) => await Order.findAll({ where: { id } });
    const page = async (note, offset) => await Order.findAll({ where: { note }, limit: 2, offset });
    const after = (id) => Order.findAll({ where: { note: 'same', id: { [Op.gt]: id } }, order: ['id'], limit: 2 });
    const update = (id, transaction) => Order.update({ note: 'n' + id }, { where: { id }, transaction });
    const transact = (id, fails) => db.transaction(async (tx) => { await one(id, tx); await update(id, tx); if (fails) throw new Error(); });
    const cursor = async () => { for (const id of ids) await Order.findAndCountAll({ where: { note: 'same' }, limit: 2, offset: id * 2 }); };`,
  TypeORM: (isPg) => `
    import { DataSource, EntitySchema, In, MoreThan } from 'typeorm';
    const columns = { id: { type: Number, primary: true }, note: { type: String } };
    const Order = new EntitySchema({ name: 'Order', tableName: table, columns });
    const db = await new DataSource({ type: '${isPg ? 'postgres' : 'mysql'}', url, entities: [Order] }).initialize();
    const all = async () => await db.manager.find(Order);
    const one = async (id, tx = db.manager) => await tx.findOneBy(Order, { id });
    const many = async (ids) => await db.manager.findBy(Order, { id: In(ids) });
    const page = async (note, skip) => await db.manager.find(Order, { where: { note }, take: 2, skip });
    const after = (id) => db.manager.find(Order, { where: { note: 'same', id: MoreThan(id) }, order: { id: 'ASC' }, take: 2 });
    const update = (id, tx = db.manager) => tx.update(Order, id, { note: 'n' + id });
    const transact = (id, fails) => db.transaction(async (tx) => { await one(id, tx); await update(id, tx); if (fails) throw new Error(); });
    const cursor = async () => { for (const id of ids) await db.manager.findAndCount(Order, { where: { note: 'same' }, take: 2, skip: id * 2 }); };`,
  Knex: (isPg) => `
    import knex from 'knex';
    const db = knex({ client: '${isPg ? 'pg' : 'mysql2'}', connection: url });
    const all = async () => await db(table);
    const one = async (id, tx = db) => await tx(table).where({ id }).first();
    const many = async (ids) => await db(table).whereIn('id', ids);
    const page = async (note, offset) => await db(table).where({ note }).limit(2).offset(offset);
    const after = (id) => db(table).where({ note: 'same' }).where('id', '>', id).orderBy('id').limit(2);
    const update = (id, tx = db) => tx(table).where({ id }).update({ note: 'n' + id });
    const transact = (id, fails) => db.transaction(async (tx) => { await one(id, tx); await update(id, tx); if (fails) throw new Error(); });
    const cursor = async () => { for await (const _ of db(table).stream({ batchSize: 2 })); };`,
  Kysely: (isPg) => `
    import { Kysely, MysqlDialect, PostgresDialect } from 'kysely';
    import driver from '${isPg ? 'pg' : 'mysql2'}';
    import Cursor from '${import.meta.resolve('pg-cursor')}';
    const pool = ${isPg ? 'new driver.Pool({ connectionString: url })' : 'driver.createPool({ uri: url })'};
    const db = new Kysely({ dialect: new ${isPg ? 'Postgres' : 'Mysql'}Dialect({ pool, cursor: Cursor }) });
    const from = (tx = db) => tx.selectFrom(table).selectAll();
    const all = async () => await from().execute();
    const one = async (id, tx) => await from(tx).where('id', '=', id).executeTakeFirst();
    const many = async (ids) => await from().where('id', 'in', ids).execute();
    const page = async (note, offset) => await from().where('note', '=', note).limit(2).offset(offset).execute();
    const after = (id) => from().where('note', '=', 'same').where('id', '>', id).orderBy('id').limit(2).execute();
    const update = (id, tx = db) => tx.updateTable(table).set({ note: 'n' + id }).where('id', '=', id).execute();
    const transact = (id, fails) => db.transaction().execute(async (tx) => { await one(id, tx); await update(id, tx); if (fails) throw new Error(); });
    const cursor = async () => { for await (const _ of from().stream(2)); };`,
  Drizzle: (isPg) => `
    import { and, between, eq, gt, inArray } from 'drizzle-orm';
    import { drizzle } from 'drizzle-orm/${isPg ? 'node-postgres' : 'mysql2'}';
    import * as core from 'drizzle-orm/${isPg ? 'pg' : 'mysql'}-core';
    const db = drizzle(url);
    const orders = core.${isPg ? 'pg' : 'mysql'}Table(table, { id: core.bigint({ mode: 'number' }), note: core.text() });
    const from = (tx = db) => tx.select().from(orders);
    const all = async () => await from();
    const one = async (id, tx) => await from(tx).where(eq(orders.id, id));
    const many = async (ids) => await from().where(inArray(orders.id, ids));
    const page = async (note, offset) => await from().where(eq(orders.note, note)).limit(2).offset(offset);
    const after = (id) => from().where(and(eq(orders.note, 'same'), gt(orders.id, id))).orderBy(orders.id).limit(2);
    const update = (id, tx = db) => tx.update(orders).set({ note: 'n' + id }).where(eq(orders.id, id));
    const transact = (id, fails) => db.transaction(async (tx) => { await one(id, tx); await update(id, tx); if (fails) throw new Error(); });
    const cursor = async () => { for (const id of ids) await from().where(and(eq(orders.note, 'same'), between(orders.id, id * 4, id * 4 + 3))); };`,
};

const prisma = (table) => `
  ${generatedClient(7, table)}
  import { PrismaPg } from '@prisma/adapter-pg';
  const db = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
  const all = async () => await db.order.findMany();
  const one = async (id, tx = db) => await tx.order.findFirst({ where: { id } });
  const many = async (ids) => await db.order.findMany({ where: { id: { in: ids } } });
  const page = async (note, skip) => await db.order.findMany({ where: { note }, take: 2, skip });
  const after = (id) => db.order.findMany({ where: { note: 'same' }, cursor: { id }, skip: 1, take: 2 });
  const update = (id, tx = db) => tx.order.update({ where: { id }, data: { note: 'n' + id } });
  const transact = (id, fails) => db.$transaction(async (tx) => { await one(id, tx); await update(id, tx); if (fails) throw new Error(); }, { maxWait: 20_000, timeout: 20_000 });
  const cursor = () => Promise.all(ids.map((id) => db.order.findUnique({ where: { id } })));`;

const MONGOOSE = `
  import mongoose from 'mongoose';
  await mongoose.connect(url, { dbName: table, authSource: 'admin', w: 1 });
  const Order = mongoose.model('Order', new mongoose.Schema({ _id: Number, note: String }));
  await Order.init();
  await Order.insertMany(Array.from({ length: 24 }, (_, index) => ({ _id: index + 1, note: 'same' })));
  const all = async () => await Order.find();
  const one = async (id, session) => await Order.findById(id, null, { session });
  const many = async (ids) => await Order.find({ _id: { $in: ids } });
  const page = async (note, skip) => await Order.find({ note }).skip(skip).limit(2);
  const after = (id) => Order.find({ note: 'same', _id: { $gt: id } }).sort('_id').limit(2);
  const update = (id, session) => Order.updateOne({ _id: id }, { note: 'n' + id }, { session });
  const transact = (id, fails) => mongoose.connection.transaction(async (tx) => { await one(id, tx); await update(id, tx); if (fails) throw new Error(); });
  const cursor = async () => { for await (const _ of Order.find().batchSize(2).cursor()); };`;

async function run(source, options) {
  const { child } = await startStack(PRELUDE + source, options);
  const { code, stdout, stderr } = await child.exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout.trim().split('\n').map(JSON.parse);
}

/** Findings about time depend on the machine, so they are left out. */
async function expectOnlyPlantedFaults(orm, { url, table, hasLines = true }, options) {
  const results = await run(
    `const url = '${url}', table = '${table}'; ${orm} ${SCENARIOS}`,
    options,
  );
  expect(results.filter(({ calls }) => calls === 0)).toEqual([]);
  const found = results.flatMap(({ name, way, found }) =>
    found
      .filter(({ kind }) => /n-plus-one|duplicate|unfinished/.test(kind))
      .map(({ kind, count, site }) => `${name} (${way}): ${kind} of ${count} from ${site}`),
  );
  const planted = [
    ['loop', 'n-plus-one of 6 from one'],
    ['parallel', 'n-plus-one of 6 from one'],
    ['first of each', 'n-plus-one of 6 from page'],
    ['list of one', 'n-plus-one of 6 from many'],
    ['twice', 'duplicate-call of 2 from one'],
  ];
  expect(found).toEqual(
    planted.flatMap(([name, text]) => {
      const expected = hasLines ? text : text.replace(/\w+$/, 'undefined');
      return ['request', 'job'].map((way) => `${name} (${way}): ${expected}`);
    }),
  );
}

async function createTable(driver) {
  const table = uniqueName();
  const admin = driver === 'pg' ? new pg.Pool(POSTGRES) : mysql.createPool(MARIADB);
  await admin.query(`CREATE TABLE ${table} (id int PRIMARY KEY, note text)`);
  onTestFinished(() => admin.query(`DROP TABLE ${table}`).finally(() => admin.end()));
  const rows = Array.from({ length: 24 }, (_, index) => `(${index + 1}, 'same')`);
  await admin.query(`INSERT INTO ${table} VALUES ${rows}`);
  return table;
}

/** Two queries share a pool of one, whose connection the first holds for 200 ms. */
async function expectPoolWait(setUp, options) {
  const source = `${setUp} await fast();
    await check('wait', () => Promise.all([slow(), fast()]));
    await check('no wait', async () => { await slow(); await fast(); });
    process.exit();`;
  const results = await run(source, options);
  const waited = results.filter(({ found }) => found.some(({ kind }) => kind === 'pool-wait'));
  expect(waited.map(({ name, way }) => `${name} (${way})`)).toEqual(['wait (request)']);
}

describe.for(DATABASES)('on %s', { timeout: 90_000 }, ([driver, isUp, url]) => {
  const isPg = driver === 'pg';

  test.runIf(isUp).for(Object.keys(ORMS))('%s has only the planted findings', async (name) => {
    // docs/findings.md lists this limit.
    const hasLines = isPg || name !== 'Drizzle' || Number.parseInt(process.versions.node, 10) >= 26;
    const table = await createTable(driver);
    await expectOnlyPlantedFaults(ORMS[name](isPg), { url, table, hasLines });
  });

  test.runIf(isUp).for(VERSIONS)('the %s version shows a wait for its pool', (versions) => {
    const pool = isPg
      ? `import { createRequire } from 'node:module'; const pg = createRequire(import.meta.url)('pg');
         const pool = new pg.Pool({ connectionString: '${url}', max: 1 });`
      : `import mysql from 'mysql2/promise'; const pool = mysql.createPool({ uri: '${url}', connectionLimit: 1 });`;
    const setUp = `${pool}
      const slow = () => pool.query('SELECT ${isPg ? 'pg_sleep' : 'SLEEP'}(0.2)');
      const fast = ${versions === 'newest' ? "() => pool.query('SELECT 1')" : `async () => (await pool.${isPg ? 'connect' : 'getConnection'}()).release()`};`;
    return expectPoolWait(setUp, { versions });
  });
});

test.runIf(hasPostgres)('Prisma has only the planted findings', { timeout: 90_000 }, async () => {
  const table = await createTable('pg');
  const options = {
    versions: install('prisma'),
    uses: ['@prisma/client'],
    env: { CHECKPOINT_DISABLE: '1' },
  };
  await expectOnlyPlantedFaults(prisma(table), { url: DATABASES[0][2], table }, options);
});

describe.runIf(MONGOD)('on MongoDB', { timeout: 90_000 }, () => {
  let mongod;
  beforeAll(async () => {
    mongod = await startMongod();
  });
  afterAll(() => mongod?.stop());

  test.runIf(canRun('newest', 'mongoose'))('Mongoose has only the planted findings', () =>
    expectOnlyPlantedFaults(MONGOOSE, { url: mongod.url, table: uniqueName() }),
  );

  test.for(VERSIONS)('the %s driver shows a wait for its pool', (versions) => {
    const setUp = `import { MongoClient } from 'mongodb';
      const admin = new MongoClient('${mongod.url}', { maxPoolSize: 1 }).db('admin');
      const slow = () => admin.command({ sleep: 1, millis: 200, lock: 'none' });
      const fast = () => admin.command({ buildInfo: 1 });`;
    return expectPoolWait(setUp, { versions });
  });
});

test.for(VERSIONS.filter((versions) => canRun(versions, 'mssql', 'tedious')))(
  'the %s mssql shows a wait for its pool',
  async (versions) => {
    const { port } = await startTdsMock();
    const setUp = `import sql from 'mssql';
      const options = { encrypt: false, port: ${port} };
      const pool = await sql.connect({ server: '127.0.0.1', user: 'sa', password: 'x', options, pool: { max: 1 } });
      const fast = () => pool.query('SELECT * FROM orders');
      const slow = async () => {
        const transaction = await pool.transaction().begin();
        await new Promise((resolve) => setTimeout(resolve, 200));
        await transaction.commit();
      };`;
    await expectPoolWait(setUp, { versions });
  },
);
