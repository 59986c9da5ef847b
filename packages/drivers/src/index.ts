export { instrument as instrumentAmqplib } from './amqplib.ts';
export { instrument as instrumentMysql2 } from './mysql2.ts';
export { instrument as instrumentPg } from './pg.ts';
export { instrument as instrumentRedis } from './redis.ts';

import type { Integration } from '@reqsight/sdk';

export const integrations: Integration[] = [];
