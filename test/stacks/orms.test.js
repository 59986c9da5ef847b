import mysql from 'mysql2/promise';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MARIADB, MARKER, POSTGRES, uniqueName } from '../drivers/support.js';
import { hasServer } from '../support/requirements.js';
import { toCommonJs } from './commonjs.js';
import { startStack } from './support.js';
import { expectTenOf, finish, TEN_AT_ONCE } from './ten-at-once.js';

const DATABASES = [
  {
    driver: 'pg',
    isUp: await hasServer('PostgreSQL', 'the ORMs on pg'),
    url: 'postgres://root@127.0.0.1/test',
    createPool: () => new pg.Pool(POSTGRES),
    missingColumn: '42703',
  },
  {
    driver: 'mysql2',
    isUp: await hasServer('MariaDB', 'the ORMs on mysql2'),
    url: 'mysql://root@127.0.0.1/test',
    createPool: () => mysql.createPool(MARIADB),
    missingColumn: 'ER_BAD_FIELD_ERROR',
  },
];

// Each has a pool of one, and defines `save` (in a transaction), `find` and `fail`. What stands
// under `isExplicit` is the recipe in docs/orms.md.
const ORMS = {
  Sequelize: () => ({
    imports: "import { DataTypes, Sequelize } from 'sequelize';",
    begin: 'START TRANSACTION',
    body: `
      const hooks = isExplicit ? { afterConnect: (connection) => { instrument(connection); } } : {};
      const db = new Sequelize(url, { logging: false, pool: { max: 1 }, hooks });
      const options = { tableName: table, timestamps: false };
      const Order = db.define('Order', { note: DataTypes.STRING }, options);
      const save = (id) => db.transaction((transaction) => Order.create({ id, note }, { transaction }));
      const find = () => Order.findAll({ where: { note } });
      const fail = () => Order.findAll({ where: { absent: note } });`,
  }),
  TypeORM: (isPg) => ({
    imports: "import { DataSource, EntitySchema } from 'typeorm';",
    begin: 'START TRANSACTION',
    body: `
      const columns = { id: { type: Number, primary: true }, note: { type: String } };
      const Order = new EntitySchema({ name: 'Order', tableName: table, columns });
      const db = new DataSource({ type: '${isPg ? 'postgres' : 'mysql'}', url, poolSize: 1, entities: [Order] });
      await db.initialize();
      if (isExplicit) instrument(db.driver.${isPg ? 'master' : 'pool'});
      const save = (id) => db.transaction((manager) => manager.insert(Order, { id, note }));
      const find = () => db.manager.findBy(Order, { note });
      const fail = () => db.createQueryBuilder(Order, 'o').where('absent = :note', { note }).getMany();`,
  }),
  Knex: (isPg) => ({
    imports: "import knex from 'knex';",
    body: `
      const afterCreate = (connection, done) => done(null, instrument(connection));
      const pool = { min: 0, max: 1, ...(isExplicit && { afterCreate }) };
      const db = knex({ client: '${isPg ? 'pg' : 'mysql2'}', connection: url, pool });
      const save = (id) => db.transaction((transaction) => transaction(table).insert({ id, note }));
      const find = () => db.raw(db(table).where({ note }).toString());
      const fail = () => db(table).where({ absent: note.repeat(2000) });`,
  }),
  Kysely: (isPg) => ({
    imports: `
      import { Kysely, MysqlDialect, PostgresDialect } from 'kysely';
      import driver from '${isPg ? 'pg' : 'mysql2'}';`,
    body: `
      const pool = ${isPg ? 'new driver.Pool({ connectionString: url, max: 1 })' : 'driver.createPool({ uri: url, connectionLimit: 1 })'};
      if (isExplicit) instrument(pool);
      const db = new Kysely({ dialect: new ${isPg ? 'Postgres' : 'Mysql'}Dialect({ pool }) });
      const save = (id) => db.transaction().execute((trx) => trx.insertInto(table).values({ id, note }).execute());
      const find = () => db.selectFrom(table).selectAll().where('note', '=', note).execute();
      const fail = () => db.selectFrom(table).selectAll().where('absent', '=', note).execute();`,
  }),
  Drizzle: (isPg) => ({
    imports: `
      import { eq, sql } from 'drizzle-orm';
      import { drizzle } from 'drizzle-orm/${isPg ? 'node-postgres' : 'mysql2'}';
      import * as core from 'drizzle-orm/${isPg ? 'pg' : 'mysql'}-core';`,
    body: `
      const db = drizzle({ connection: ${isPg ? '{ connectionString: url, max: 1 }' : '{ uri: url, connectionLimit: 1 }'} });
      if (isExplicit) instrument(db.$client);
      const orders = core.${isPg ? 'pg' : 'mysql'}Table(table, { id: core.bigint({ mode: 'number' }), note: core.text() });
      const save = (id) => db.transaction((transaction) => transaction.insert(orders).values({ id, note }));
      const find = () => db.select().from(orders).where(eq(orders.note, note));
      const fail = () => db.select().from(orders).where(eq(sql\`absent\`, note));`,
  }),
};

function appSource({ driver, url }, orms, table, isExplicit) {
  const steps = orms.map(
    ([name, { body }]) => `{
      ${body}
      await getClient().operation({ name: 'connect' }, async () => await find());
      await tenAtOnce('${name}', async () => {
        await save(++lastId);
        await find();
        await fail().catch((error) => getClient().trackException({ exception: error }));
      });
    }`,
  );
  return `
    import { instrument } from 'reqsight/${driver}';
    ${orms.map(([, { imports }]) => imports).join('\n')}
    ${TEN_AT_ONCE}
    const { url, table, note, isExplicit } =
      ${JSON.stringify({ url, table, note: `O'Brien \\ "${MARKER}"`, isExplicit })};
    let lastId = 0;
    ${steps.join('\n')}
    await exit();
  `;
}

describe.for(DATABASES)('on $driver', { timeout: 90_000 }, (database) => {
  const ALL = Object.keys(ORMS);
  test.runIf(database.isUp).for([
    ['register', ALL, { flag: '--import' }],
    ['its recipe, in CommonJS', ALL, { flag: null, isExplicit: true, commonjs: true }],
    ['register, in CommonJS', ['TypeORM'], { versions: 'oldest', commonjs: true }],
    ['its recipe', ['TypeORM'], { versions: 'oldest', flag: null, isExplicit: true }],
  ])('with %s, each query of %j is under its own request', async ([, names, options]) => {
    const table = uniqueName();
    const admin = database.createPool();
    await admin.query(`CREATE TABLE ${table} (id int PRIMARY KEY, note text)`);
    onTestFinished(() => admin.query(`DROP TABLE ${table}`).finally(() => admin.end()));
    const orms = names.map((name) => [name, ORMS[name](database.driver === 'pg')]);
    const source = appSource(database, orms, table, options.isExplicit);
    const app = await startStack(options.commonjs ? toCommonJs(source) : source, options);
    const collector = await finish(app);

    const queries = [`INSERT ${table}`, 'COMMIT', `SELECT ${table}`, `SELECT ${table}`];
    const expected = orms.map(([name, { begin = 'BEGIN' }]) => [name, [begin, ...queries]]);
    expectTenOf(collector, Object.fromEntries(expected));
    const failures = collector.dependencies().filter(({ success }) => !success);
    expect(failures.map((item) => item.resultCode)).toEqual(
      Array(10 * orms.length).fill(database.missingColumn),
    );
    expect(collector.exceptions()).toHaveLength(failures.length);
    expect(JSON.stringify(collector.items)).not.toMatch(RegExp(`${MARKER}|Brien`));
  });
});
