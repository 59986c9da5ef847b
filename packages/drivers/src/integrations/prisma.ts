import type { Integration, Library } from '@reqsight/sdk';
import { warnUntracked } from '../options.ts';
import { keepContexts, type PrismaClient } from '../sql/prisma.ts';

interface Runtime {
  getPrismaClient(config: object): new (options: object) => PrismaClient;
}

/** The least that a client can be made from. The last three are for version 6. */
const EMPTY_SCHEMA = {
  activeProvider: 'postgresql',
  runtimeDataModel: { models: {}, enums: {}, types: {} },
  parameterizationSchema: { strings: [], graph: 'AAAA' },
  generator: { config: { engineType: 'client' }, previewFeatures: [] },
  dirname: '',
  relativePath: '',
};

/** The data loader's class is not exported, so it is taken from a client that is never used. */
function attachRuntime(runtime: Runtime, library: Library): void {
  const Client = runtime.getPrismaClient(EMPTY_SCHEMA);
  const unused = new Client({ adapter: { provider: 'postgres' } });
  keepContexts(Object.getPrototypeOf(unused._requestHandler?.dataloader), library.patcher);
}

function attachEsmRuntime(runtime: Runtime, library: Library): void {
  // This build sets a global as it loads, which an app that uses the other must not see. A
  // generated client that uses this build sets the global again.
  if (/[\\/]runtime$/.test(Reflect.get(globalThis, '__dirname')))
    Reflect.deleteProperty(globalThis, '__dirname');
  attachRuntime(runtime, library);
}

function warnOfEngine(_runtime: unknown, library: Library): void {
  const reason = 'set engineType = "client" in the schema, and use @prisma/adapter-pg.';
  if (library.isEnabled()) warnUntracked({}, "Prisma's Rust engine", reason);
}

/** The pg integration records the queries. This one keeps each under its own request. */
export const prisma: Integration = {
  name: '@prisma/client',
  oldest: '6.16.0',
  setup: "instrument(prisma), from 'reqsight/pg'",
  commonjs: {
    'runtime/client.js': attachRuntime,
    'runtime/library.js': warnOfEngine,
    'runtime/binary.js': warnOfEngine,
  },
  esm: { 'runtime/client.mjs': attachEsmRuntime },
};
