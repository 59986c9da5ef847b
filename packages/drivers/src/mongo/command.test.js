import { expect, test } from 'vitest';
import { describeCommand } from './command.ts';

const written = (command, statements = 'masked') =>
  JSON.parse(describeCommand(command, statements).text);

test('keeps field names and operators, but no value and no key that may be data', () => {
  const q = { age: { $gt: 7 }, $or: [{ a: /ann/ }, { a: new Date() }, { 'ann@shop.example': 1 }] };
  const u = { $set: { owners: { ann: true }, hash: '$2b$ann' } };
  expect(
    written({ update: 'orders', updates: [{ q, u }], comment: 'ann', let: undefined }),
  ).toEqual({
    update: 'orders',
    updates: [
      {
        q: { age: { $gt: '?' }, $or: [{ a: '?' }, { '?': '?' }] },
        u: { $set: { owners: '?', hash: '?' } },
      },
    ],
    comment: '?',
  });
  expect(written({ find: 'a', sort: new Map([['age', 1]]) }).sort).toEqual({ age: '?' });
});

test('takes only a collection into the name', () => {
  expect(describeCommand({ dropUser: 'ann' }, 'masked')).toEqual({
    operation: 'dropUser',
    text: '{"dropUser":"?"}',
  });
  expect(describeCommand({ find: 'orders' }, 'none')).toEqual({
    operation: 'find',
    table: 'orders',
  });
});

test("'full' keeps values, except passwords and bytes", () => {
  const document = { a: [1, 1], b: { c: 'ann', password: 'x' }, d: Buffer.from('x') };
  expect(written({ insert: 'a', documents: [document] }, 'full').documents).toEqual([
    { a: [1, 1], b: { c: 'ann', password: '?' }, d: '?' },
  ]);
  expect(written({ saslStart: 1, payload: 'x' }, 'full').payload).toBe('?');
});

test.for(['masked', 'full'])('reads a bounded part of a circular command: %s', (statements) => {
  let reads = 0;
  const filter = {
    get $or() {
      reads++;
      return Array(1000).fill(filter);
    },
  };
  expect(describeCommand({ find: 'a', filter }, statements).text.length).toBeLessThan(8193);
  expect(reads).toBeLessThan(1000);
});
