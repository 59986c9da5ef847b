export { instrument as instrumentAmqplib } from './amqplib.ts';
export { instrument as instrumentMysql2 } from './mysql2.ts';
export { instrument as instrumentPg } from './pg.ts';
export { instrument as instrumentRedis } from './redis.ts';

import type { Integration } from '@reqsight/sdk';
import { amqplib } from './integrations/amqplib.ts';
import { azureSdk } from './integrations/azure-sdk.ts';
import { bullmq } from './integrations/bullmq.ts';
import { ioredis, iovalkey } from './integrations/ioredis.ts';
import { mongodb } from './integrations/mongodb.ts';
import { mssql } from './integrations/mssql.ts';
import { mysql2 } from './integrations/mysql2.ts';
import { pg } from './integrations/pg.ts';
import { prisma } from './integrations/prisma.ts';
import { redis } from './integrations/redis.ts';

export const integrations: Integration[] = [
  pg,
  prisma,
  mysql2,
  mssql,
  mongodb,
  ioredis,
  iovalkey,
  redis,
  amqplib,
  bullmq,
  azureSdk,
].flat();
