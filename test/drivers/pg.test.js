import { once } from 'node:events';
import pg from 'pg';
import Cursor from 'pg-cursor';
import QueryStream from 'pg-query-stream';
import { currentOperation } from 'reqsight';
import { instrument } from 'reqsight/pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { runScript } from '../support/child.js';
import { hasServer } from '../support/requirements.js';
import { freePort } from '../support/servers.js';
import {
  expectOwnChildren,
  MARKER,
  operationInCallback,
  POSTGRES,
  startDriverTracking,
  uniqueName,
} from './support.js';

const table = uniqueName();

async function start({ statements, ...config } = {}) {
  const tracking = await startDriverTracking();
  const options = { client: tracking.client, statements };
  const pool = instrument(new pg.Pool({ ...POSTGRES, max: 2, ...config }), options);
  onTestFinished(() => pool.end());
  const connect = async () => {
    const connection = instrument(new pg.Client(POSTGRES), options);
    await connection.connect();
    onTestFinished(() => connection.end());
    return connection;
  };
  return { ...tracking, pool, connect };
}

describe.runIf(await hasServer('PostgreSQL', 'the pg tests'))('pg', () => {
  const admin = new pg.Pool(POSTGRES);
  beforeAll(() => admin.query(`CREATE TABLE ${table} (id int PRIMARY KEY, note text)`));
  afterAll(() => admin.query(`DROP TABLE ${table}`).finally(() => admin.end()));

  test('a query is one dependency, with its server and masked statement', async () => {
    const { pool, dependencies, items } = await start();
    const { rows } = await pool.query(`SELECT count(*)::int FROM ${table} WHERE id = -1`);
    expect(rows).toEqual([{ count: 0 }]);
    expect(await dependencies()).toMatchObject([
      {
        name: `SELECT ${table}`,
        type: 'postgresql',
        target: '127.0.0.1|test',
        data: `SELECT count(*)::int FROM ${table} WHERE id = -?`,
        success: true,
      },
    ]);
    expect(items[0].attributes).toEqual({
      'db.system.name': 'postgresql',
      'db.namespace': 'test',
      'db.operation.name': 'SELECT',
      'db.collection.name': table,
      'server.address': '127.0.0.1',
      'server.port': 5432,
    });
  });

  const select = `SELECT * FROM ${table} WHERE id = $1`;
  test.for([
    ['promises', (pool, id) => pool.query(select, [id]).then(currentOperation)],
    ['callbacks', (pool, id) => operationInCallback((done) => pool.query(select, [id], done))],
    [
      'prepared statements',
      (pool, id) => pool.query({ name: 'find', text: select, values: [id] }).then(currentOperation),
    ],
    [
      'callbacks in the config',
      (pool, id) =>
        operationInCallback((done) =>
          pool.connect((_error, connection, release) => {
            const callback = (error) => {
              release();
              done(error);
            };
            connection.query(Object.freeze({ text: select, values: [id], callback }));
          }),
        ),
    ],
    [
      'Query objects',
      async (pool, id) => {
        const connection = await pool.connect();
        const query = connection.query(new pg.Query(select, [id]));
        const seen = await operationInCallback((done) => query.on('end', () => done()));
        connection.release();
        return seen;
      },
    ],
    [
      'streams',
      async (pool, id) => {
        const connection = await pool.connect();
        await connection.query(new QueryStream(select, [id])).toArray();
        connection.release();
        return currentOperation();
      },
    ],
  ])('on a busy pool, %s stay with their operation', async ([, send]) => {
    const tracking = await start();
    await expectOwnChildren(tracking, [`SELECT ${table}`], (id) => send(tracking.pool, id));
  });

  test('each statement of a transaction is one dependency', async () => {
    const tracking = await start();
    await expectOwnChildren(tracking, ['BEGIN', `INSERT ${table}`, 'ROLLBACK'], async (id) => {
      const connection = await tracking.pool.connect();
      await connection.query('BEGIN');
      await connection.query(`INSERT INTO ${table} VALUES ($1)`, [id]);
      await connection.query('ROLLBACK');
      connection.release();
      return currentOperation();
    });
  });

  test('operations that share one pipelining client keep their queries', async () => {
    const tracking = await startDriverTracking();
    const connection = new pg.Client({ ...POSTGRES, pipeline: true });
    await instrument(connection, { client: tracking.client }).connect();
    onTestFinished(() => connection.end());
    await expectOwnChildren(tracking, ['SELECT'], () =>
      operationInCallback((done) => connection.query('SELECT 1', done)),
    );
  });

  test('a cursor is one dependency, which lasts until it is closed', async () => {
    const { connect, client, outcomes } = await start();
    const connection = await connect();
    await client.operation({ name: 'job' }, async (operation) => {
      const cursor = connection.query(new Cursor('SELECT generate_series(1, 9)'));
      expect(await cursor.read(2)).toHaveLength(2);
      expect(await operationInCallback((done) => cursor.read(2, done))).toBe(operation);
      expect(await outcomes()).toEqual([]);
      await cursor.close();
    });
    expect(await outcomes()).toEqual([['SELECT', '0']]);
  });

  test("the wait for one of the pool's connections is part of the query", async () => {
    const { pool, items } = await start({ max: 1 });
    await Promise.all([pool.query('SELECT pg_sleep(0.05)'), pool.query('VALUES (1)')]);
    expect(items.map((item) => [item.name, item.duration >= 50])).toEqual([
      ['SELECT', true],
      ['VALUES', true],
    ]);
  });

  test('a pool that has no connection to lend gives a timeout', async () => {
    const { pool, outcomes } = await start({ max: 1 });
    const held = await pool.connect();
    pool.options.connectionTimeoutMillis = 1;
    await expect(pool.query('SELECT 1')).rejects.toThrow('timeout');
    await expect(pool.connect()).rejects.toThrow('timeout');
    held.release();
    expect(await outcomes()).toEqual([
      ['SELECT', 'timeout'],
      ['CONNECT', 'timeout'],
    ]);
  });

  test('a prepared statement that is run by name alone keeps its name', async () => {
    const { connect, outcomes } = await start();
    const connection = await connect();
    await connection.query({ name: 'find', text: select, values: [1] });
    await connection.query({ name: 'find', values: [2] });
    expect(await outcomes()).toEqual(Array(2).fill([`SELECT ${table}`, '0']));
  });

  test('instrumenting twice, or a pool and its clients, changes nothing', async () => {
    const { pool, client, outcomes } = await start();
    const { query } = pool;
    expect(instrument(pool, { client })).toBe(pool);
    expect(pool.query).toBe(query);
    pool.on('connect', (connection) => instrument(connection, { client }));
    await pool.query('SELECT 1');
    await admin.query('SELECT 2');
    expect(await outcomes()).toEqual([['SELECT', '0']]);
  });

  test("a pool's connections do not belong to the operation that opened them", async () => {
    const { pool, client, dependencies } = await start({ pipeline: true });
    pool.on('connect', (connection) => connection.query("SET application_name = 'a'"));
    const spanId = await client.operation({ name: 'first' }, async (operation) => {
      await pool.query('SELECT 1');
      return operation.spanId;
    });
    expect((await dependencies()).map((item) => [item.name, item.parentId]).sort()).toEqual([
      ['SELECT', spanId],
      ['SET', undefined],
    ]);
  });

  test('nor does one that a pool opens for the second of two callers', async () => {
    const { pool, client, dependencies } = await start({ max: 2, pipeline: true });
    await pool.query('SELECT 0');
    pool.on('connect', (connection) => connection.query("SET application_name = 'a'"));
    const ask = () => client.operation({ name: 'job' }, () => pool.query('SELECT 1'));
    await Promise.all([ask(), ask(), ask()]);
    const sets = (await dependencies()).filter(({ name }) => name === 'SET');
    expect(sets.map(({ parentId }) => parentId)).toEqual([undefined]);
  });

  test('a failure has its SQLSTATE, and the app gets its error with its own stack', async () => {
    const { pool, dependencies, items, exportedText } = await start();
    async function callerOfTheQuery() {
      await pool.query(`SELECT '${MARKER}'::int`);
    }
    const error = await callerOfTheQuery().catch((thrown) => thrown);
    expect(error.message).toContain(MARKER);
    expect(error.stack).toContain('callerOfTheQuery');
    expect(await dependencies()).toMatchObject([{ success: false, resultCode: '22P02' }]);
    expect(items[0].attributes['db.response.status_code']).toBe('22P02');
    expect(await exportedText()).not.toContain(MARKER);
  });

  test('a throw, a failed Query object and a timeout each give one failed item', async () => {
    const { connect, outcomes } = await start();
    const connection = await connect();
    expect(() => connection.query(null)).toThrow('null or undefined query');
    await once(connection.query(new pg.Query('SELECT 1/0')), 'error');
    const slow = connection.query({ text: 'SELECT pg_sleep(5)', query_timeout: 10 });
    await expect(slow).rejects.toThrow('timeout');
    expect(await outcomes()).toEqual([
      ['SQL', 'TypeError'],
      ['SELECT', '22012'],
      ['SELECT', 'timeout'],
    ]);
  });

  test('a server that is down fails the query, or the wait for a connection', async () => {
    const port = await freePort();
    const connectionString = `postgres://root:${MARKER}@127.0.0.1:${port}/shop`;
    const { pool, dependencies, exportedText } = await start({ connectionString });
    await expect(pool.query('SELECT 1')).rejects.toThrow('ECONNREFUSED');
    await expect(pool.connect()).rejects.toThrow('ECONNREFUSED');
    const failure = { resultCode: 'ECONNREFUSED', target: `127.0.0.1:${port}|shop` };
    expect(await dependencies()).toMatchObject([
      { name: 'SELECT', ...failure },
      { name: 'CONNECT', ...failure },
    ]);
    expect(await exportedText()).not.toContain(MARKER);
  });

  test('no literal that the server accepts, and no parameter, is exported', async () => {
    const { pool, dependencies, exportedText } = await start();
    const literals = [
      `'a''${MARKER}'`,
      `E'a\\'${MARKER}'`,
      `E'a'\n'\\'${MARKER}'`,
      `'a\\' || '${MARKER}'`,
      `$$a'${MARKER}$$`,
      `$x$ $$ ${MARKER} $x$`,
      `U&'${MARKER}'`,
      `/* a /* ' */ ${MARKER} */ '${MARKER}'`,
      `-- it's\n'${MARKER}'`,
    ];
    for (const literal of literals) {
      const { rows } = await pool.query(`SELECT ${literal} AS "it's", $1::text`, [MARKER]);
      expect(rows[0]["it's"]).toContain(MARKER);
    }
    for (const { data } of await dependencies()) expect(data).toMatch(/\? AS "it's", \$1::text$/);
    expect(await exportedText()).not.toContain(MARKER);
  });

  test("'full' keeps values but for passwords, and 'none' keeps only the name", async () => {
    const full = await start({ statements: 'full' });
    await full.pool.query("SELECT 'a', $1::int, $2::bytea", [7, Buffer.alloc(3)]);
    await full.pool.query(`SELECT '${MARKER}' AS password, $1::text`, [MARKER]);
    expect((await full.dependencies())[0]).toMatchObject({
      data: "SELECT 'a', $1::int, $2::bytea",
      properties: { 'db.query.parameter.0': '7', 'db.query.parameter.1': '[3 bytes]' },
    });
    expect(await full.exportedText()).not.toContain(MARKER);

    const none = await start({ statements: 'none' });
    await none.pool.query(`SELECT note FROM ${table}`);
    const [item] = await none.dependencies();
    expect([item.name, item.data]).toEqual([`SELECT ${table}`, undefined]);
  });

  test('from the built package, the default client is found late and a rejection stays unhandled', async () => {
    const { collector } = await startDriverTracking();
    const { code, stderr } = await runScript(
      `const pool = require('reqsight/pg').instrument(new (require('pg').Pool)(${JSON.stringify(POSTGRES)}));
      import('reqsight/pg').then(async ({ instrument }) => {
        const client = require('reqsight').configure({ connectionString: process.env.DESTINATION });
        await instrument(pool).query('SELECT 1');
        await client.flush();
        pool.query('SELECT 1/0');
      });`,
      { commonjs: true, env: { DESTINATION: collector.connectionString } },
    );
    expect([code, stderr]).toEqual([1, expect.stringContaining('division by zero')]);
    expect(collector.dependencies().filter((item) => item.success)).toHaveLength(1);
  });
});
