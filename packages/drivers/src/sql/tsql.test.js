import { expect, test } from 'vitest';
import { maskSql } from './mask.ts';
import { summarizeTsql } from './tsql-summary.ts';

const mask = (sql) => maskSql(sql, 'microsoft.sql_server');

test.for([
  ["SELECT N'ann', n'it''s', 'a'", 'SELECT ?, ?, ?'],
  ["SELECT 'C:\\', 'ann'", 'SELECT ?, ?'],
  [
    "SELECT [it's], [a]]'b], \"c'd\" WHERE a = 'ann'",
    "SELECT [it's], [a]]'b], \"c'd\" WHERE a = ?",
  ],
  ['SELECT @0, @p1, @@ROWCOUNT FROM #t2', 'SELECT @0, @p1, @@ROWCOUNT FROM #t2'],
  ['SELECT $12.50, £3, 0x1F, 1e-3, $action', 'SELECT ?, ?, ?, ?, $action'],
  ["SELECT a /* ann /* it's */ bob */ -- eve\nFROM b", 'SELECT a FROM b'],
  ["EXEC('SELECT ''ann''')", 'EXEC(?)'],
  ["SELECT 'ann", 'SELECT ?'],
  ["SELECT [a, 'ann'", 'SELECT ?'],
])('masks %s', ([sql, masked]) => {
  expect(mask(sql)).toBe(masked);
});

test.for([
  ['SELECT TOP (5) [a] FROM [dbo].[order lines] AS o', 'SELECT', 'order lines'],
  ['SELECT [from] FROM shop..orders', 'SELECT', 'orders'],
  ['SELECT * FROM "a#b"', 'SELECT', 'a#b'],
  ['INSERT INTO #seen VALUES (1)', 'INSERT', '#seen'],
  ['UPDATE TOP (10) orders SET a = 1', 'UPDATE', 'orders'],
  ['DELETE orders WHERE a = 1', 'DELETE', 'orders'],
  ['DELETE o FROM orders o', 'DELETE', 'orders'],
  [';WITH a AS (SELECT 1) MERGE [orders] USING a', 'MERGE', 'orders'],
  ['SET NOCOUNT ON; SET IDENTITY_INSERT [a] ON; INSERT INTO [a] VALUES (1)', 'INSERT', 'a'],
  ["exec @result = [dbo].[ship] 'ann'", 'EXECUTE', 'ship'],
  ["EXEC('SELECT 1')", 'EXECUTE', undefined],
])('names %s', ([sql, operation, table]) => {
  expect(summarizeTsql(mask(sql))).toEqual({ operation, table });
});
