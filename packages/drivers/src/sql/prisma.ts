// Prisma holds back findUnique() calls and the queries of transactions until the next tick, and
// then sends them all in the context of whoever came first. Each gets its own context back here.
import { runInContext, versionedKey } from '@reqsight/correlation';
import { activeContext, type Patcher, type TelemetryContext } from '@reqsight/telemetry';
import { type DatabaseOptions, warnUntracked } from '../options.ts';
import { interceptResult, markInstrumented, patcher, startTracking } from '../patching.ts';
import { instrumentPool, type PgPool } from './pg.ts';

interface DataLoader {
  readonly options: object;
}

export interface PrismaClient {
  readonly _requestHandler?: { readonly dataloader?: DataLoader };
  readonly _engineConfig?: { readonly adapter?: { readonly adapterName: string } };
}

type Request = Record<symbol, TelemetryContext | undefined>;

const ISSUED_IN = versionedKey('prisma-context');

/** A batch becomes one transaction or one merged query, which belongs to its first request. */
function restoreContexts({ options }: DataLoader): void {
  for (const method of ['singleLoader', 'batchLoader']) {
    patcher.wrap(options, method, (args, proceed) => {
      const first = (Array.isArray(args[0]) ? args[0][0] : args[0]) as Request;
      return ISSUED_IN in first ? runInContext(first[ISSUED_IN], proceed, args) : proceed(args);
    });
  }
}

/** `target` is a client's data loader, or the prototype of all of them. */
export function keepContexts(target: object, owner: Patcher): void {
  owner.wrap<DataLoader>(target, 'request', (args, proceed, loader) => {
    if (markInstrumented(loader.options)) restoreContexts(loader);
    (args[0] as Request)[ISSUED_IN] = activeContext();
    return proceed(args);
  });
}

export function instrumentPrisma(prisma: PrismaClient, options: DatabaseOptions): void {
  const adapter = prisma._engineConfig?.adapter;
  if (adapter?.adapterName !== '@prisma/adapter-pg') {
    warnUntracked(options, 'A PrismaClient', 'give it the driver adapter @prisma/adapter-pg.');
    return;
  }
  const tracking = startTracking(adapter, { options });
  if (tracking) {
    interceptResult(adapter, 'connect', (connected: { underlyingDriver(): PgPool }) =>
      instrumentPool(connected.underlyingDriver(), { parent: tracking }),
    );
  }
  const loader = prisma._requestHandler?.dataloader;
  if (!loader) patcher.reportMissing("Prisma's data loader");
  else if (markInstrumented(loader)) keepContexts(loader, patcher);
}
