import type { Integration, Library } from '@reqsight/sdk';
import type { Class } from '../patching.ts';
import { type IoRedis, instrumentIoRedis } from '../redis/ioredis.ts';

interface Exports {
  readonly default: Class;
}

/** How a cluster names the connections on which it subscribes and refreshes its slots. */
const CLUSTER_CONNECTION = 'ioredis-cluster(';

/** Whether ioredis is making a client for its own use: a cluster's node, or a sentinel's. */
let isInternal = false;

/** The constructor sets the first status, once it has read its options. */
function attachClient(exports: Exports, library: Library): void {
  const seen = new WeakSet<IoRedis>();
  library.patcher.wrap<IoRedis>(exports.default.prototype, 'setStatus', (args, proceed, redis) => {
    if (!seen.has(redis)) {
      seen.add(redis);
      const isOwn =
        isInternal || String(redis.options.connectionName).startsWith(CLUSTER_CONNECTION);
      if (!isOwn) instrumentIoRedis(redis, { library });
    }
    return proceed(args);
  });
}

const skipClientsOf =
  (method: string) =>
  (exports: Exports, library: Library): void =>
    library.patcher.wrap(exports.default.prototype, method, (args, proceed) => {
      const wasInternal = isInternal;
      isInternal = true;
      try {
        return proceed(args);
      } finally {
        isInternal = wasInternal;
      }
    });

export const ioredis: Integration = {
  name: 'ioredis',
  oldest: '4.28.0',
  setup: "instrument(redis), from 'reqsight/redis'",
  commonjs: {
    'built/Redis.js': attachClient,
    'built/redis/index.js': attachClient,
    'built/cluster/index.js': attachClient,
    'built/cluster/ConnectionPool.js': skipClientsOf('findOrCreate'),
    'built/connectors/SentinelConnector/index.js': skipClientsOf('connectToSentinel'),
  },
};

/** A fork of ioredis 5 with the same files. */
export const iovalkey: Integration = { ...ioredis, name: 'iovalkey', oldest: '0.3.0' };
