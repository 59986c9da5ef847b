import {
  checkDatabaseOptions,
  type DatabaseOptions,
  rejectTarget,
  warnUntracked,
} from './options.ts';
import { hasMethods } from './patching.ts';
import { type IoRedis, instrumentIoRedis } from './redis/ioredis.ts';
import { instrumentNodeRedis, warnOfMultiDb } from './redis/node-redis.ts';

export type { DatabaseOptions as InstrumentOptions };

/**
 * Records each command of an ioredis or node-redis client, pool, cluster or sentinel as a
 * dependency of the operation that sent it. For a version
 * that cannot be tracked, it logs one warning.
 *
 * Returns `target`. A second call on the same object changes nothing.
 *
 * @example
 * import { createClient } from 'redis';
 * import { instrument } from 'reqsight/redis';
 *
 * const redis = instrument(createClient());
 * await redis.connect();
 * await redis.get('order:42');
 */
export function instrument<Target extends { sendCommand(...args: never[]): unknown }>(
  target: Target,
  options: DatabaseOptions = {},
): Target {
  checkDatabaseOptions(options, 'options');
  const found: unknown = target;
  if (hasMethods(found, 'sendCommand', 'pipeline', 'duplicate')) {
    instrumentIoRedis(target as object as IoRedis, { options });
  } else if (hasMethods(found, 'internal_send_command')) {
    warnUntracked(options, 'redis 3 or older', 'it is too old. Upgrade it to 5.0.0 or later.');
  } else if (hasMethods(found, 'sendCommand') && '_mgr' in found) warnOfMultiDb(options);
  else if (hasMethods(found, 'sendCommand', 'MULTI')) instrumentNodeRedis(found, { options });
  else rejectTarget('redis', target, 'an ioredis or node-redis client');
  return target;
}
