export { instrument as instrumentAmqplib } from './amqplib.ts';
export { instrument as instrumentMysql2 } from './mysql2.ts';
export { instrument as instrumentPg } from './pg.ts';
export { instrument as instrumentRedis } from './redis.ts';

import type { Integration } from '@reqsight/sdk';
import { amqplib } from './integrations/amqplib.ts';
import { ioredis } from './integrations/ioredis.ts';
import { mysql2 } from './integrations/mysql2.ts';
import { pg } from './integrations/pg.ts';
import { redis } from './integrations/redis.ts';

export const integrations: Integration[] = [pg, mysql2, ioredis, redis, amqplib];
