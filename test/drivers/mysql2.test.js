import { once } from 'node:events';
import mysql from 'mysql2';
import mysqlPromise from 'mysql2/promise';
import { currentOperation } from 'reqsight';
import { instrument } from 'reqsight/mysql2';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasServer } from '../support/requirements.js';
import { freePort } from '../support/servers.js';
import {
  expectOwnChildren,
  MARIADB,
  MARKER,
  operationInCallback,
  startDriverTracking,
  uniqueName,
} from './support.js';

const table = uniqueName();
const select = `SELECT * FROM \`${table}\` WHERE id = ?`;

/** `pool` has promises, and `pool.pool` callbacks. */
async function start({ statements, ...config } = {}) {
  const tracking = await startDriverTracking();
  const options = { client: tracking.client, statements };
  const pool = mysqlPromise.createPool({ ...MARIADB, connectionLimit: 2, ...config });
  onTestFinished(() => pool.end().catch(() => {}));
  const connect = () => {
    const connection = instrument(mysql.createConnection(MARIADB), options);
    onTestFinished(() => connection.destroy());
    return connection;
  };
  return { ...tracking, pool: instrument(pool, options), connect };
}

describe.runIf(await hasServer('MariaDB', 'the mysql2 tests'))('mysql2', () => {
  const admin = mysqlPromise.createPool(MARIADB);
  beforeAll(() => admin.query(`CREATE TABLE ${table} (id int PRIMARY KEY, note text)`));
  afterAll(() => admin.query(`DROP TABLE ${table}`).finally(() => admin.end()));

  test('a query is one dependency, with its server and masked statement', async () => {
    const { pool, dependencies } = await start();
    const [rows] = await pool.query(`SELECT count(*) n FROM ${table} WHERE note IN ("a", ?)`, [
      'b',
    ]);
    expect(rows).toEqual([{ n: 0 }]);
    expect(await dependencies()).toMatchObject([
      {
        name: `SELECT ${table}`,
        type: 'mysql',
        target: '127.0.0.1|test',
        data: `SELECT count(*) n FROM ${table} WHERE note IN (?, ?)`,
        success: true,
      },
    ]);
  });

  test.for([
    ['promises', (pool, id) => pool.query(select, [id]).then(currentOperation)],
    ['options', (pool, id) => pool.query({ sql: select, values: [id] }).then(currentOperation)],
    ['execute()', (pool, id) => pool.execute(select, [id]).then(currentOperation)],
    ['callbacks', ({ pool }, id) => operationInCallback((done) => pool.query(select, [id], done))],
    [
      'execute() callbacks',
      ({ pool }, id) => operationInCallback((done) => pool.execute(select, [id], done)),
    ],
    [
      'events',
      ({ pool }, id) => operationInCallback((done) => pool.query(select, [id]).on('end', done)),
    ],
    [
      'streams',
      ({ pool }, id) => pool.query(select, [id]).stream().toArray().then(currentOperation),
    ],
    [
      'borrowed connections',
      ({ pool }, id) =>
        operationInCallback((done) =>
          pool.getConnection((_error, connection) =>
            connection.ping(() =>
              connection.query(select, [id], (error) => {
                connection.release();
                done(error);
              }),
            ),
          ),
        ),
    ],
  ])('on a busy pool, %s stay with their operation', async ([, send]) => {
    const tracking = await start();
    await expectOwnChildren(tracking, [`SELECT ${table}`], (id) => send(tracking.pool, id));
  });

  test('a transaction with a prepared statement gives one dependency a command', async () => {
    const tracking = await start();
    const insert = `INSERT ${table}`;
    const names = ['START TRANSACTION', `PREPARE ${table}`, insert, insert, 'ROLLBACK'];
    await expectOwnChildren(tracking, names, async (id) => {
      const connection = await tracking.pool.getConnection();
      await connection.beginTransaction();
      const statement = await connection.prepare(`INSERT INTO ${table} (id) VALUES (?)`);
      await statement.execute([id]);
      await statement.execute([id + 100]);
      await connection.rollback();
      connection.release();
      return currentOperation();
    });
  });

  test('operations that share one connection keep their queries', async () => {
    const tracking = await start();
    const connection = tracking.connect();
    await expectOwnChildren(tracking, [`SELECT ${table}`], (id) =>
      operationInCallback((done) => connection.execute(select, [id], done)),
    );
  });

  test('a pool cluster is tracked, with nodes that are added later', async () => {
    const tracking = await startDriverTracking();
    const cluster = instrument(mysqlPromise.createPoolCluster(), { client: tracking.client });
    cluster.add('a', { ...MARIADB, connectionLimit: 1 });
    cluster.add('b', { ...MARIADB, connectionLimit: 1 });
    onTestFinished(() => cluster.end());
    await expectOwnChildren(tracking, [`SELECT ${table}`], (id) =>
      cluster.of('*').query(select, [id]).then(currentOperation),
    );
  });

  test('instrumenting twice, or both faces of a pool, changes nothing', async () => {
    const { pool, client, outcomes } = await start();
    expect(instrument(pool, { client })).toBe(pool);
    instrument(pool.pool, { client });
    const connection = instrument(await pool.getConnection(), { client });
    await connection.query('SELECT 1');
    connection.release();
    await pool.query('DO 1');
    await admin.query('SELECT 2');
    expect(await outcomes()).toEqual([
      ['SELECT', '0'],
      ['DO', '0'],
    ]);
  });

  test("a failure has the server's code, however it is reported", async () => {
    const { pool, connect, outcomes, items } = await start();
    const missing = `SELECT * FROM ${table}_missing`;
    await expect(pool.query(missing)).rejects.toMatchObject({ errno: 1146 });
    await expect(pool.execute(missing)).rejects.toMatchObject({ errno: 1146 });
    await once(pool.pool.query(missing), 'error');
    const connection = connect();
    // mysql2 throws an uncaught error if a connection is destroyed during its handshake.
    await once(connection, 'connect');
    expect(() => connection.execute(select, [undefined], () => {})).toThrow('undefined');
    expect(await outcomes()).toEqual([
      ...Array(3).fill([`SELECT ${table}_missing`, 'ER_NO_SUCH_TABLE']),
      [`SELECT ${table}`, 'TypeError'],
    ]);
    expect(items[0].attributes['db.response.status_code']).toBe('1146');
  });

  test('a query without a callback fails when its connection is lost', async () => {
    const { connect, outcomes } = await start();
    const connection = connect();
    await once(connection, 'connect');
    connection.query('SELECT SLEEP(1)');
    connection.stream.destroy(Object.assign(new Error('reset'), { code: 'ECONNRESET' }));
    await once(connection, 'error');
    expect(await outcomes()).toEqual([['SELECT', 'ECONNRESET']]);
  });

  test('a server that is down fails the query, or the wait for a connection', async () => {
    const port = await freePort();
    const { pool, dependencies } = await start({ port });
    await expect(pool.query('SELECT 1')).rejects.toThrow('ECONNREFUSED');
    await expect(pool.getConnection()).rejects.toThrow('ECONNREFUSED');
    const failure = { resultCode: 'ECONNREFUSED', target: `127.0.0.1:${port}|test` };
    expect(await dependencies()).toMatchObject([
      { name: 'SELECT', ...failure },
      { name: 'CONNECT', ...failure },
    ]);
  });

  test('no literal that the server accepts, and no parameter, is exported', async () => {
    const { pool, dependencies, exportedText } = await start();
    const literals = [
      `'a''${MARKER}'`,
      `'a\\'${MARKER}'`,
      `"a\\"'${MARKER}"`,
      `'a\\\\' '${MARKER}'`,
      `_utf8mb4'${MARKER}'`,
      `/* /* ' */ '${MARKER}'`,
      `# it's\n'${MARKER}'`,
      `concat(1--1, '\n${MARKER}')`,
      `/*! '*/${MARKER}' */`,
    ];
    for (const literal of literals) {
      const [rows] = await pool.execute(`SELECT ${literal} AS \`it's\`, ?`, [MARKER]);
      expect(rows[0]["it's"]).toContain(MARKER);
    }
    for (const { data } of await dependencies()) expect(data).toMatch(/ AS `it's`, \?$/);
    expect(await exportedText()).not.toContain(MARKER);
  });

  test('nor is a literal exported when the session has no backslash escapes', async () => {
    const { connect, exportedText } = await start();
    const connection = connect().promise();
    await connection.query("SET sql_mode = 'NO_BACKSLASH_ESCAPES'");
    const [rows] = await connection.query(`SELECT 'C:\\' a, '${MARKER}' b`);
    expect(rows).toEqual([{ a: 'C:\\', b: MARKER }]);
    expect(await exportedText()).not.toContain(MARKER);
  });

  test("'full' keeps named parameters, but for passwords", async () => {
    const { pool, dependencies, exportedText } = await start({
      statements: 'full',
      namedPlaceholders: true,
    });
    await pool.query('SELECT :id', { id: 7, password: MARKER });
    await pool.query(`UPDATE ${table} SET ?`, [{ password: MARKER }]).catch(() => {});
    const [{ properties }] = await dependencies();
    expect(properties).toEqual({ 'db.query.parameter.id': '7' });
    expect(await exportedText()).not.toContain(MARKER);
  });
});
