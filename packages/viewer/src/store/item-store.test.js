import { expect, test } from 'vitest';
import { toEntry } from '../envelopes/entry.ts';
import { ItemStore } from './item-store.ts';

test('large items are evicted by their size, long before their number matters', () => {
  const store = new ItemStore(25_000);
  for (const line of [1, 2, 3])
    store.add(toEntry({ line, text: 'x'.repeat(10_000), fault: 'is x' }));
  expect(store.status()).toMatchObject({ kept: 2, evicted: 1, flagged: 2 });
  expect(store.select(() => true).map(({ item }) => item.id)).toEqual([2, 3]);
});
