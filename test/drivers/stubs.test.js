// Users' tests stub their drivers, and no server is involved.
import { EventEmitter } from 'node:events';
import { Redis } from 'ioredis';
import mysql from 'mysql2';
import pg from 'pg';
import { instrument as instrumentMysql } from 'reqsight/mysql2';
import { instrument as instrumentPg } from 'reqsight/pg';
import { instrument as instrumentRedis } from 'reqsight/redis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startCapture } from '../support/capture.js';

test.for([
  ['a pg Client', instrumentPg, () => new pg.Client(), 'query', (pg) => pg.query('SELECT 1')],
  ['a pg Pool', instrumentPg, () => new pg.Pool(), 'query', (pool) => pool.query('SELECT 1')],
  [
    'a mysql2 pool',
    instrumentMysql,
    () => mysql.createPool({}),
    'query',
    (pool) => pool.query('SELECT 1'),
  ],
  [
    'ioredis',
    instrumentRedis,
    () => new Redis({ lazyConnect: true }),
    'sendCommand',
    (redis) => redis.get('a'),
  ],
])('a stub put on the prototype of %s later is honoured', ([, instrument, create, method, use]) => {
  const { client, warnings } = startCapture();
  const target = instrument(create(), { client });
  const stub = vi.spyOn(Object.getPrototypeOf(target), method).mockReturnValue('from the stub');
  onTestFinished(() => stub.mockRestore());
  expect(client.operation({ name: 'job' }, () => use(target))).toBe('from the stub');
  expect(stub).toHaveBeenCalledOnce();
  expect(warnings).toEqual([]);
});

function poolOf(fields) {
  class Client extends EventEmitter {
    _queryable = true;
    query = vi.fn((_text, _values, done) => setImmediate(done, undefined, { rows: [7] }));
    connect(done) {
      setImmediate(done);
    }
    end() {}
  }
  Object.defineProperties(Client.prototype, fields);
  return new pg.Pool({ Client });
}

test.for([
  ['has no host', {}, []],
  [
    'throws when it is read',
    { host: { get: () => JSON.parse('{') } },
    [expect.stringContaining('driver threw')],
  ],
])("a pg pool's own Client that %s still answers", async ([, fields, expected]) => {
  const { client, telemetry, warnings } = startCapture();
  const pool = instrumentPg(poolOf(fields), { client });
  await client.operation({ name: 'job' }, async () => {
    expect(await pool.query('SELECT id FROM orders')).toEqual({ rows: [7] });
    expect((await pool.connect()).query).toHaveBeenCalledOnce();
  });
  expect(telemetry.items('dependency')).toMatchObject([{ name: 'SELECT orders', success: true }]);
  expect(warnings).toEqual(expected);
});

test('a fault in tracking a query is reported, and the query goes ahead once', async () => {
  const { client, warnings } = startCapture();
  const query = vi.fn(async () => 'rows');
  const target = instrumentPg(Object.assign(new pg.Client(), { query }), { client });
  const config = Object.defineProperty({}, 'text', { get: () => JSON.parse('{') });
  expect(await client.operation({ name: 'job' }, () => target.query(config))).toBe('rows');
  expect(query).toHaveBeenCalledOnce();
  expect(warnings).toEqual([expect.stringContaining('driver threw')]);
});
