import { instrument } from 'reqsight/mssql';
import { describe, expect, test } from 'vitest';
import { startTdsMock } from '../drivers/tds-mock.js';
import { startOtlpCollector } from '../support/otlp-collector.js';
import { canRun, startStack, VERSIONS } from './support.js';
import { expectTenOf, finish, TEN_AT_ONCE } from './ten-at-once.js';

const VALUE = 'private-value';

const prelude = ({ port }) => `
  import { once } from 'node:events';
  import sql from 'mssql';
  import { configure } from 'reqsight';
  import { instrument } from 'reqsight/mssql';
  import tedious from 'tedious';
  ${TEN_AT_ONCE}
  const VALUE = '${VALUE}';
  const options = { encrypt: false, port: ${port}, database: 'shop' };
  const config = { server: '127.0.0.1', user: 'sa', password: VALUE, options, pool: { max: 1 } };
  const viaCallback = (start) => new Promise((resolve, reject) => {
    start((error, result) => (error ? reject(error) : resolve(result)));
  });
  async function connectTedious() {
    const authentication = { type: 'default', options: { userName: 'sa', password: VALUE } };
    const connection = new tedious.Connection({ server: '127.0.0.1', options, authentication });
    await viaCallback((done) => connection.connect(done));
    return connection;
  }
  const inOperation = (name, work) => getClient().operation({ name }, work);
  const mark = (name) => getClient().trackDependency({ name, duration: 0 });
`;

const everyForm = (mock, isExplicit) => `${prelude(mock)}
  const use = (target) => (${isExplicit} ? instrument(target) : target);
  const pool = use(await sql.connect(config));
  await tenAtOnce('query', async () => {
    const { recordset } = await pool.query\`SELECT * FROM [dbo].[orders] WHERE a = \${VALUE} AND b = N'${VALUE}'\`;
    if (recordset[0].id !== 7) throw new Error('The row was lost.');
    await sql.query('SELECT 1;');
  });
  await tenAtOnce('callbacks', () => viaCallback((done) =>
    pool.request().batch('UPDATE orders SET a = 1', () => pool.request().query('DELETE carts', done))));
  await tenAtOnce('stream', () => {
    const request = pool.request();
    request.stream = true;
    request.on('row', () => mark('row')).query('SELECT * FROM orders');
    return once(request, 'done');
  });
  await tenAtOnce('procedure', () => pool.request().input('a', VALUE).execute('dbo.ship_order'));
  for (const end of ['commit', 'rollback']) {
    await tenAtOnce(end, async () => {
      const transaction = await pool.transaction().begin();
      await transaction.request().query("INSERT INTO orders VALUES ('${VALUE}')");
      await transaction[end]();
    });
  }
  await tenAtOnce('prepared', async () => {
    const statement = new sql.PreparedStatement(pool).input('a', sql.NVarChar);
    await statement.prepare("SELECT * FROM orders WHERE a = @a AND b = '${VALUE}'");
    await statement.execute({ a: VALUE });
    await statement.unprepare();
  });
  await tenAtOnce('bulk', () => {
    const table = new sql.Table('orders');
    table.columns.add('a', sql.NVarChar(50), { nullable: true });
    table.rows.add(VALUE);
    return pool.request().bulk(table);
  });

  const connection = use(await connectTedious());
  let turn;
  const inTurn = (name, start) =>
    tenAtOnce(name, () => (turn = Promise.resolve(turn).then(() => viaCallback(start))));
  let finished;
  const reused = new tedious.Request('SELECT * FROM orders', (error) => finished(error));
  reused.on('row', () => mark('row'));
  await inTurn('tedious reuse', (done) => {
    finished = () => connection.callProcedure(new tedious.Request('ship_order', done));
    connection.execSql(reused);
  });
  await inTurn('tedious prepared', (done) => {
    let left = 2;
    const request = new tedious.Request('SELECT * FROM orders WHERE a = @a', () =>
      left-- === 2 ? connection.unprepare(request) : done());
    request.addParameter('a', tedious.TYPES.NVarChar);
    connection.prepare(request.on('prepared', () => connection.execute(request, { a: VALUE })));
  });
  await inTurn('tedious transaction', (done) => connection.transaction((_, end) =>
    connection.saveTransaction(() => end(null, () => connection.reset(done)), 'point')));
  await pool.close();
  await exit();
`;

const PREPARED = ['PREPARE orders', 'SELECT orders', 'UNPREPARE orders'];
const EXPECTED = {
  query: ['SELECT orders', 'SELECT'],
  callbacks: ['UPDATE orders', 'DELETE carts'],
  stream: ['SELECT orders', 'row'],
  procedure: ['EXECUTE ship_order'],
  commit: ['BEGIN', 'INSERT orders', 'COMMIT'],
  rollback: ['BEGIN', 'INSERT orders', 'ROLLBACK'],
  prepared: PREPARED,
  bulk: ['INSERT BULK orders'],
  'tedious reuse': ['SELECT orders', 'row', 'EXECUTE ship_order'],
  'tedious prepared': PREPARED,
  'tedious transaction': ['BEGIN', 'SAVE', 'COMMIT', 'RESET'],
};

const itemsOf = (collector, name) =>
  collector.dependencies().filter((item) => item.operationName === name);

describe.for(VERSIONS.filter((versions) => canRun(versions, 'tedious')))('%s', (versions) => {
  test.for([
    ['register', '--import', false],
    ['instrument()', null, true],
  ])('%s records each call once, under its own request', async ([, flag, isExplicit]) => {
    const mock = await startTdsMock();
    const app = await startStack(everyForm(mock, isExplicit), { versions, flag });
    const collector = await finish(app);
    expectTenOf(collector, EXPECTED);
    expect(mock.healthChecks).toBeGreaterThan(10);
    expect(collector.dependencies()).toHaveLength(10 * Object.values(EXPECTED).flat().length);
    expect(itemsOf(collector, 'query')[0]).toMatchObject({
      type: 'SQL',
      target: `127.0.0.1:${mock.port}|shop`,
      data: 'SELECT * FROM [dbo].[orders] WHERE a = @param1 AND b = ?',
      success: true,
    });
    expect(JSON.stringify(collector.items)).not.toContain(VALUE);
  });

  test('failures have their code, and a wait for the pool is part of the call', async () => {
    const mock = await startTdsMock();
    const otlp = await startOtlpCollector();
    const source = `${prelude(mock)}
      const pool = await new sql.ConnectionPool({ ...config, requestTimeout: 1000 }).connect();
      pool.on('error', () => {});
      const fail = (name, work) => inOperation(name, work).then(() => process.exit(2), () => {});
      await fail('duplicate', () => pool.query('INSERT INTO duplicate VALUES (1)'));
      await fail('twice', () => pool.query('SELECT twice'));
      await Promise.all([
        fail('timeout', () => pool.query('SELECT hang')),
        inOperation('waits', () => pool.query('SELECT 2')),
      ]);
      await fail('closed', () => pool.query('SELECT hang_up'));
      const gone = (await import('node:net')).createServer((socket) => socket.destroy());
      await once(gone.listen(0, '127.0.0.1'), 'listening');
      const broken = new sql.ConnectionPool({ ...config, options: { ...options, ...gone.address() } });
      await Promise.all(['first', 'second'].map((name) => fail(name, () => broken.connect())));
      await exit();
    `;
    const env = { OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url };
    const collector = await finish(await startStack(source, { versions, env }));
    const outcomes = (name) =>
      itemsOf(collector, name).map((item) => `${item.name} ${item.resultCode} ${item.success}`);
    expect(['duplicate', 'twice', 'timeout', 'closed', 'first', 'second'].map(outcomes)).toEqual([
      ['INSERT duplicate 2627 false'],
      ['SELECT 207 false'],
      ['SELECT ETIMEOUT false'],
      [expect.stringMatching(/^SELECT E[A-Z]+ false$/)],
      ['CONNECT ESOCKET false'],
      ['CONNECT ESOCKET false'],
    ]);
    expect(itemsOf(collector, 'waits')[0].duration > '00:00:00.9').toBe(true);
    expect(collector.exceptions()[0].exceptions[0].message).toContain('value is (REDACTED).');
    expect(JSON.stringify(collector.items)).not.toContain('(ann)');
    expect(otlp.spans().find(({ name }) => name === 'INSERT duplicate').attributes).toMatchObject({
      'db.system.name': 'microsoft.sql_server',
      'db.namespace': 'shop',
      'db.collection.name': 'duplicate',
      'db.query.text': 'INSERT INTO duplicate VALUES (?)',
      'db.response.status_code': '2627',
    });
  });
});

test('either name disables mssql, and a later instrument() applies its options once', async () => {
  const source = `${prelude(await startTdsMock())}
    const connection = await connectTedious();
    const useBoth = (name, pool) => inOperation(name, async () => {
      await pool.request().input('a', 'kettle').input('password', VALUE).query('SELECT 5, @a');
      await viaCallback((done) => connection.execSql(new tedious.Request('SELECT 6 AS b', done)));
    });
    const pool = await sql.connect(config);
    await useBoth('mssql', pool);
    configure({ disabledIntegrations: ['tedious'] });
    await useBoth('tedious', pool);
    configure({ disabledIntegrations: [] });
    instrument(pool, { statements: 'full' });
    await useBoth('explicit', pool);
    await exit();
  `;
  const env = { REQSIGHT_DISABLED_INTEGRATIONS: 'mssql' };
  const collector = await finish(await startStack(source, { versions: 'oldest', env }));
  expect(collector.dependencies().map((item) => [item.operationName, item.data])).toEqual([
    ['mssql', 'SELECT ? AS b'],
    ['explicit', 'SELECT 5, @a'],
    ['explicit', 'SELECT ? AS b'],
  ]);
  expect(collector.dependencies()[1].properties).toEqual({ 'db.query.parameter.a': 'kettle' });
});

test('a CommonJS app is tracked, and its last call is sent at SIGTERM', async () => {
  const { port } = await startTdsMock();
  const source = `
    const sql = require('mssql');
    const config = { server: '127.0.0.1', port: ${port}, user: 'sa', password: 'x' };
    const server = require('node:http').createServer(async (req, res) => {
      const pool = await sql.connect({ ...config, options: { encrypt: false } });
      res.end(JSON.stringify((await pool.query('SELECT * FROM orders')).recordset));
    }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));
  `;
  const app = await startStack(source, { versions: 'oldest', commonjs: true, flag: '--require' });
  const { traceId } = await app.ask('GET /');
  await app.stop();
  expect(app.collector.dependencies()).toMatchObject([
    { name: 'SELECT orders', operationId: traceId, target: `127.0.0.1:${port}` },
  ]);
});

test('instrument() refuses what it does not know', () => {
  expect(() => instrument({})).toThrow('pass an mssql ConnectionPool or a tedious Connection');
  expect(() => instrument(Promise.resolve())).toThrow('await the promise first');
});
