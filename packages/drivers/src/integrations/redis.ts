import type { Integration, Library } from '@reqsight/sdk';
import { instrumentNodeRedis, type NodeRedis } from '../redis/node-redis.ts';

const FACTORIES = ['createClient', 'createClientPool', 'createCluster', 'createSentinel'];

/** The driver makes its own clients, such as those that watch sentinels, without these exports. */
function attachFactories(exports: object, library: Library): void {
  for (const name of FACTORIES) {
    library.patcher.wrap(exports, name, (args, proceed) => {
      const client = proceed(args);
      instrumentNodeRedis(client as NodeRedis, { library });
      return client;
    });
  }
}

export const redis: Integration = {
  name: 'redis',
  package: '@redis/client',
  oldest: '5.0.0',
  setup: "instrument(client), from 'reqsight/redis'",
  commonjs: { 'dist/index.js': attachFactories },
};
