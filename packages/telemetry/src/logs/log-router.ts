import type { Item } from '../items/items.ts';
import type { Exporter, ItemDefaults } from '../pipeline/exporter.ts';
import { isObject } from '../values/values.ts';

interface Route {
  readonly item: Item;
  excluded: readonly string[];
  /** Set once the item has gone to the outputs that wanted it. */
  exportedWith?: ItemDefaults;
}

/** Keeps a log line's item from the outputs whose levels leave the line out. */
export class LogRouter {
  private readonly byItem = new WeakMap<Item, Route>();
  private readonly byError = new WeakMap<object, Route>();

  constructor(
    private readonly exportAgain: (
      item: Item,
      defaults: ItemDefaults,
      outputs: readonly string[],
    ) => void,
  ) {}

  /** `thrown` is the logged error, if the item is its exception. */
  exclude(item: Item, excluded: readonly string[], thrown?: unknown): void {
    const route = { item, excluded };
    this.byItem.set(item, route);
    if (item.kind === 'exception' && isObject(thrown)) this.byError.set(thrown, route);
  }

  excludes(item: Item, output: string): boolean {
    return this.routeOf(item)?.excluded.includes(output) === true;
  }

  /** Returns those of the outputs that get the item, which is about to be exported. */
  select(item: Item, defaults: ItemDefaults, outputs: readonly Exporter[]): readonly Exporter[] {
    const route = this.routeOf(item);
    if (route === undefined) return outputs;
    route.exportedWith = defaults;
    return outputs.filter(({ name }) => !route.excluded.includes(name));
  }

  /**
   * Gives a logged error's exception to the outputs that left it out. An error that is logged and
   * then thrown makes no second item, so they would otherwise never learn of it.
   */
  includeAll(thrown: unknown): void {
    const route = isObject(thrown) ? this.byError.get(thrown) : undefined;
    if (route === undefined) return;
    const { item, excluded, exportedWith } = route;
    route.excluded = [];
    if (exportedWith) this.exportAgain(item, exportedWith, excluded);
  }

  private routeOf(item: Item): Route | undefined {
    return item.kind === 'trace' || item.kind === 'exception' ? this.byItem.get(item) : undefined;
  }
}
