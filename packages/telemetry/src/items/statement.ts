import type { DependencyItem } from './items.ts';

/** Whether a call's `data` is a statement on a table. Unlike URLs and keys, those come again. */
export function hasStatement(item: DependencyItem): item is DependencyItem & { data: string } {
  return typeof item.data === 'string' && item.attributes?.['db.collection.name'] !== undefined;
}
