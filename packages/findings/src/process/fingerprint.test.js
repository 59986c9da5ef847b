import { expect, test } from 'vitest';
import { fingerprintOf } from './fingerprint.ts';

const of = (value) => fingerprintOf('SELECT $1', [value]).fingerprint;

test('only equal values have equal fingerprints', () => {
  const values = () => [
    1,
    '1',
    1n,
    null,
    'null',
    [1],
    [[1]],
    { a: 1 },
    { b: 1 },
    new Date(1),
    new Date(2),
    Buffer.from('a'),
    Buffer.from('b'),
  ];
  expect(values().map(of)).toEqual(values().map(of));
  expect(new Set(values().map(of)).size).toBe(values().length);
});

test('a value that cannot be compared has none, and its getters are not run', () => {
  const circular = [];
  circular.push(circular, circular);
  const getter = {
    get id() {
      throw new Error('read');
    },
  };
  const values = [circular, getter, new URL('http://a'), 'x'.repeat(70_000), Array(1e6).fill(1)];
  expect(values.map(of)).toEqual(values.map(() => undefined));
});

test.for([
  ['SELECT * FROM t WHERE a = $1 LIMIT $2 OFFSET $3', (a, n) => [a, 10, n]],
  ['SELECT * FROM t WHERE a = ? LIMIT ?, ?', (a, n) => [a, n, 10]],
  ['SELECT * FROM t WHERE b BETWEEN ? AND ? AND a = ?', (a, n) => [n, n + 9, a]],
  ['SELECT * FROM t WHERE a = @a ORDER BY b OFFSET @n ROWS', (a, n) => ({ a, n })],
])('the filter of %s leaves out the page', ([sql, valuesOf]) => {
  const filterOf = (...given) => fingerprintOf(sql, valuesOf(...given)).filterFingerprint;
  expect(filterOf(1, 0)).toBe(filterOf(1, 10));
  expect(filterOf(1, 0)).not.toBe(filterOf(2, 0));
});
