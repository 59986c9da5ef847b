import { loadPath } from './files/load.ts';
import { createSaver } from './files/save.ts';
import { FindingIndex } from './findings/finding-index.ts';
import { INSTRUMENTATION_KEY } from './instrumentation-key.ts';
import { withCommas } from './limits.ts';
import { LiveStore } from './live/live-store.ts';
import { DuplicateFilter } from './otlp/duplicates.ts';
import { createHandler } from './server/handler.ts';
import type { Accept } from './server/ingestion.ts';
import { type ListenerOptions, listen } from './server/listener.ts';
import { loadPage } from './server/page.ts';
import { limitHeapGrowth } from './store/heap-growth.ts';
import { ItemStore } from './store/item-store.ts';

interface ViewerOptions extends ListenerOptions {
  readonly files: readonly string[];
  readonly saveTo: string | undefined;
  /** Where the built page is. */
  readonly pageFolder: URL;
  readonly inform: (message: string) => void;
}

function assignments(variables: Record<string, string>): string {
  const pairs = Object.entries(variables).map(([name, value]) => `${name}="${value}"`);
  if (process.platform === 'win32') return pairs.map((pair) => `$env:${pair}`).join('; ');
  return `export ${pairs.join(' ')}`;
}

function connectionStringFor(url: string): string {
  // Scripts take the viewer's address from the end of the string, so IngestionEndpoint stays last.
  return `InstrumentationKey=${INSTRUMENTATION_KEY};LiveEndpoint=${url};IngestionEndpoint=${url}`;
}

function environmentLinesFor(url: string) {
  return {
    environmentLine: assignments({
      APPLICATIONINSIGHTS_CONNECTION_STRING: connectionStringFor(url),
    }),
    // Several SDKs use gRPC unless they are told the protocol.
    otlpEnvironmentLine: assignments({
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/protobuf',
    }),
  };
}

/** Rejects with a `SetupError` if a file or the port cannot be used. */
export async function startViewer(options: ViewerOptions) {
  const { files, saveTo, pageFolder, inform, warn } = options;
  limitHeapGrowth();
  const store = new ItemStore();
  const findings = new FindingIndex(store);
  const live = new LiveStore((traceId) => store.trace(traceId) !== undefined);
  const page = loadPage(pageFolder);
  // Create the save file before loading, so that a new file can be both saved to and loaded.
  const save = saveTo === undefined ? undefined : createSaver(saveTo, warn);
  for (const path of files) {
    const count = loadPath(path, store, warn);
    inform(`Loaded ${withCommas(count)} ${count === 1 ? 'item' : 'items'} from ${path}`);
  }
  const { kept, evicted } = store.status();
  if (evicted > 0) warn(`Only the last ${withCommas(kept)} of the items are kept.`);

  const duplicates = new DuplicateFilter();
  const accept: Accept = (arrived, protocol) => {
    const entries = arrived.filter(
      ({ item, metric }) => !duplicates.isCopy(item, metric, protocol),
    );
    save?.(entries);
    for (const entry of entries) store.add(entry);
  };
  const listener = await listen(options, (url) => {
    const status = () => ({ ...store.status(), ...environmentLinesFor(url) });
    return createHandler({ store, findings, live, page, warn, status, accept });
  });
  const { url } = listener;
  return { ...listener, ...environmentLinesFor(url), connectionString: connectionStringFor(url) };
}
