import { checkDatabaseOptions, type DatabaseOptions, rejectTarget } from './options.ts';
import { hasMethods } from './patching.ts';
import { type IoRedis, instrumentIoRedis } from './redis/ioredis.ts';
import { instrumentNodeRedis } from './redis/node-redis.ts';

export type { DatabaseOptions as InstrumentOptions };

/**
 * Records each command of an ioredis or node-redis client, pool, cluster or sentinel as a
 * dependency of the operation that sent it. Returns its argument. A second call changes nothing.
 */
export function instrument<Target extends { sendCommand(...args: never[]): unknown }>(
  target: Target,
  options: DatabaseOptions = {},
): Target {
  checkDatabaseOptions(options, 'options');
  const found: unknown = target;
  if (hasMethods(found, 'sendCommand', 'pipeline', 'duplicate')) {
    instrumentIoRedis(target as object as IoRedis, options);
  } else if (hasMethods(found, 'sendCommand', 'commandsExecutor')) {
    throw new TypeError(
      'reqsight/redis: node-redis 4 sends commands where instrument() cannot see them; ' +
        'upgrade to redis 5 or later.',
    );
  } else if (hasMethods(found, 'sendCommand', 'MULTI')) instrumentNodeRedis(found, options);
  else rejectTarget('redis', target, 'an ioredis or node-redis client');
  return target;
}
