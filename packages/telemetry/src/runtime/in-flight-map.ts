const MIN_DELETIONS = 32;

/**
 * A long-lived map whose entries are soon deleted. V8 links each table that a `Map` discards to the
 * next, with its entries. Once one table is in the old generation, all later entries are promoted
 * too. Moving to a new `Map` now and then ends that chain.
 */
export class InFlightMap<Key, Value> {
  private entries = new Map<Key, Value>();
  private deletions = 0;

  get(key: Key): Value | undefined {
    return this.entries.get(key);
  }

  set(key: Key, value: Value): void {
    this.entries.set(key, value);
  }

  delete(key: Key): void {
    this.entries.delete(key);
    // A larger map is copied less often, so that the cost of a deletion stays constant.
    if (++this.deletions < MIN_DELETIONS + this.entries.size) return;
    this.entries = new Map(this.entries);
    this.deletions = 0;
  }

  /** Oldest first. Copy them before deleting any. */
  keys(): IterableIterator<Key> {
    return this.entries.keys();
  }
}
