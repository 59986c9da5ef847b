import pg from 'pg';
import * as forAmqplib from 'reqsight/amqplib';
import * as forMysql from 'reqsight/mysql2';
import * as forPg from 'reqsight/pg';
import * as forRedis from 'reqsight/redis';
import { describe, expect, test } from 'vitest';

describe.for([
  ['pg', forPg, 'a pg Pool or Client'],
  ['mysql2', forMysql, 'a mysql2 connection'],
  ['redis', forRedis, 'an ioredis or node-redis client'],
  ['amqplib', forAmqplib, 'an amqplib connection'],
])('reqsight/%s', ([, { instrument }, expected]) => {
  test.for([undefined, null, 'postgres://', {}, pg, pg.Pool])('refuses target %#', (target) => {
    expect(() => instrument(target)).toThrow(`pass ${expected}`);
  });

  test('tells the app to await a promise', () => {
    expect(() => instrument(Promise.resolve())).toThrow('await the promise first');
  });

  test('refuses wrong options', () => {
    expect(() => instrument({}, { client: {} })).toThrow('a client from createClient()');
    expect(() => instrument({}, { statements: true })).toThrow('options.statements');
  });
});
