import { expect, test } from 'vitest';
import { hideDuplicateKey } from './duplicate-keys.ts';

test.for([
  ['index: a_1 dup key: { a: "x }\ny" }\n at f', 'index: a_1 dup key: { REDACTED }\n at f'],
  ['index: a_1 dup key: { a: "cut sho', 'index: a_1 dup key: { REDACTED'],
  ['The duplicate key value is (a). b).', 'The duplicate key value is (REDACTED).'],
  ['The key is { a: 1 }', 'The key is { a: 1 }'],
])('%j', ([text, shown]) => {
  expect(hideDuplicateKey(text)).toBe(shown);
});
