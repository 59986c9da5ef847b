// Folding and finding in the rows of a trace.
import type { ItemSummary, TraceRow } from '../../src/api.ts';

export interface TreeRow {
  /** What the `item` parameter holds while the row is selected. */
  key: string;
  depth: number;
  /** It is `undefined` for a parent that has not arrived. */
  item: ItemSummary | undefined;
  label: string;
  parent: TreeRow | undefined;
  descendants: number;
  hasFailureBelow: boolean;
}

export function treeOf(rows: readonly TraceRow[]): TreeRow[] {
  const path: TreeRow[] = [];
  const tree = rows.map((row) => {
    const { depth } = row;
    const item = 'item' in row ? row.item : undefined;
    const key = 'item' in row ? String(row.item.id) : `missing-${row.missingId}`;
    const label = 'item' in row ? row.item.name : `Missing span ${row.missingId}`;
    const parent = path[depth - 1];
    path[depth] = { key, item, label, depth, parent, descendants: 0, hasFailureBelow: false };
    return path[depth];
  });
  for (const { parent, item, descendants, hasFailureBelow } of tree.toReversed()) {
    if (!parent) continue;
    parent.descendants += descendants + 1;
    parent.hasFailureBelow ||= hasFailureBelow || item?.failed === true;
  }
  return tree;
}

export function unfoldedRows(tree: readonly TreeRow[], folded: ReadonlySet<string>): TreeRow[] {
  const rows: TreeRow[] = [];
  for (let index = 0, row = tree[0]; row; row = tree[index]) {
    rows.push(row);
    index += 1 + (folded.has(row.key) ? row.descendants : 0);
  }
  return rows;
}

/** Returns a copy of `folded` without the ancestors of `row`. */
export function revealRow(row: TreeRow, folded: ReadonlySet<string>): Set<string> {
  const rest = new Set(folded);
  for (let above = row.parent; above; above = above.parent) rest.delete(above.key);
  return rest;
}

export function matchesText({ item, label }: TreeRow, text: string): boolean {
  const fields = [label, item?.role, item?.target, item?.resultCode, item?.spanId];
  return text !== '' && fields.join('\n').toLowerCase().includes(text.toLowerCase());
}

/** Returns the first matching row after `current`, wrapping from the end to the start. */
export function nextRow(
  tree: readonly TreeRow[],
  current: TreeRow | undefined,
  passes: (row: TreeRow) => boolean,
): TreeRow | undefined {
  const after = current ? tree.indexOf(current) + 1 : 0;
  return tree.slice(after).find(passes) ?? tree.find(passes);
}
