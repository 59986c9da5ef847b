import type { Integration, Library } from '@reqsight/sdk';
import { instrumentNodeRedis, type NodeRedis, warnOfMultiDb } from '../redis/node-redis.ts';

/** The versions of `@redis/client` inside redis 4. Those before 4.6 cannot be tracked. */
const VERSION_4 = /^1\./;
const BEFORE_4_6 = /^1\.[0-4]\./;

/** The driver makes its own clients, such as those that watch sentinels, without these exports. */
function attachFactories(exports: object, library: Library): void {
  if (BEFORE_4_6.test(library.version)) return;
  const newer = VERSION_4.test(library.version) ? [] : ['createClientPool', 'createSentinel'];
  for (const name of ['createClient', 'createCluster', ...newer]) {
    library.patcher.wrap(exports, name, (args, proceed) => {
      const client = proceed(args);
      instrumentNodeRedis(client as NodeRedis, { library });
      return client;
    });
  }
}

function attachMultiDb(exports: object, library: Library): void {
  for (const name of Object.keys(exports).filter((key) => key.startsWith('createMultiDb'))) {
    library.patcher.wrap(exports, name, (args, proceed) => {
      warnOfMultiDb({});
      return proceed(args);
    });
  }
}

const setup = "instrument(client), from 'reqsight/redis'";

export const redis: Integration[] = [
  // This package only wraps the next. It is listed so that an old version gets its warning.
  { name: 'redis', oldest: '4.6.0', setup, commonjs: { 'dist/index.js': () => {} } },
  {
    name: 'redis',
    package: '@redis/client',
    setup,
    commonjs: {
      'dist/index.js': attachFactories,
      'dist/lib/multi-db/index.js': attachMultiDb,
    },
  },
];
