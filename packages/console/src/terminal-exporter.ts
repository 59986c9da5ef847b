import {
  countDropped,
  type Exporter,
  emptyStats,
  type Item,
  type ItemDefaults,
  reportInvalid,
  sumStats,
} from '@reqsight/telemetry';
import { type ConsoleOptions, createConsoleExporter, openStdout } from './exporter.ts';
import { isTerminal } from './is-terminal.ts';
import type { TerminalView } from './terminal/terminal-view.ts';

type Chunk = typeof import('./terminal/terminal-view.ts');

/** An `import()` cannot finish once the process is ending. A bundle has no such file to require. */
function requireChunk(): Chunk | undefined {
  try {
    const url = import.meta.url;
    if (!/\/dist\/chunks\/core\.c?js$/.test(url)) return undefined;
    return process.getBuiltinModule('node:module').createRequire(url)('./terminal-view.cjs');
  } catch {
    return undefined;
  }
}

/**
 * Prints the readable view, whose code is loaded only here. Items wait until it has loaded. If it
 * cannot be, they are printed as JSON lines, so that none is lost.
 */
export function createTerminalExporter(options: ConsoleOptions): Exporter {
  const { diagnostics } = options;
  const queue = openStdout(diagnostics);
  const json = createConsoleExporter(options, queue);
  const invalid = emptyStats();
  let early: [Item, ItemDefaults][] | undefined = [];
  let view: TerminalView | undefined;
  let isExiting = false;

  function onInvalid(error: unknown, itemCount: number): void {
    invalid.accepted += itemCount;
    countDropped(invalid, 'invalid', itemCount);
    reportInvalid(diagnostics, json.name, error);
  }

  function print(item: Item, defaults: ItemDefaults): void {
    if (view) view.add(item);
    else json.export(item, defaults);
  }

  function start(chunk: Chunk | undefined): void {
    const items = early;
    if (items === undefined) return;
    early = undefined;
    view = chunk && new chunk.TerminalView({ queue, isTerminal: isTerminal('stdout'), onInvalid });
    for (const [item, defaults] of items) {
      try {
        print(item, defaults);
      } catch (error) {
        onInvalid(error, 1);
      }
    }
  }

  const loading = import('./terminal/terminal-view.ts').then(start).catch((error) => {
    const consequence = 'Items are printed as JSON. If the app is bundled, deploy all its chunks.';
    diagnostics.threw('Loading the terminal view', error, consequence);
    start(undefined);
  });
  const waiting = (): number => early?.length ?? view?.waiting ?? 0;

  return {
    name: json.name,
    export(item, defaults) {
      if (early) early.push([item, defaults]);
      else print(item, defaults);
      if (isExiting) this.save?.('exit');
    },
    async flush(timeoutMs) {
      if (early) await loading;
      view?.flush(false);
      const result = await json.flush(timeoutMs);
      return { ...result, waiting: result.waiting + waiting() };
    },
    async close(timeoutMs) {
      if (early) await loading;
      view?.flush(true);
      return json.close(timeoutMs);
    },
    stats: () =>
      sumStats([
        json.stats(),
        invalid,
        { ...emptyStats(), accepted: waiting(), waiting: waiting() },
      ]),
    save(moment) {
      isExiting = moment === 'exit';
      if (early?.length) start(requireChunk());
      view?.save(moment);
      json.save?.(moment);
    },
  };
}
