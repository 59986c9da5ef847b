/** Each public entry of the package, and the workspace file that it is built from. */
export const ENTRIES = {
  index: 'packages/sdk/src/public.ts',
  register: 'packages/register/src/public.ts',
  correlation: 'packages/correlation/src/public.ts',
  express: 'packages/express/src/public.ts',
  fastify: 'packages/fastify/src/public.ts',
  koa: 'packages/koa/src/public.ts',
  http: 'packages/node-http/src/public.ts',
  hono: 'packages/hono/src/public.ts',
  nestjs: 'packages/nestjs/src/public.ts',
  'azure-functions': 'packages/azure-functions/src/public.ts',
  graphql: 'packages/graphql/src/graphql.ts',
  trpc: 'packages/graphql/src/trpc.ts',
  pino: 'packages/pino/src/public.ts',
  winston: 'packages/loggers/src/winston.ts',
  bunyan: 'packages/loggers/src/bunyan.ts',
  pg: 'packages/drivers/src/pg.ts',
  mysql2: 'packages/drivers/src/mysql2.ts',
  redis: 'packages/drivers/src/redis.ts',
  amqplib: 'packages/drivers/src/amqplib.ts',
  mongodb: 'packages/drivers/src/mongodb.ts',
  mssql: 'packages/drivers/src/mssql.ts',
  bullmq: 'packages/drivers/src/bullmq.ts',
  'azure-sdk': 'packages/drivers/src/azure-sdk.ts',
  otel: 'packages/otel/src/index.ts',
  prometheus: 'packages/metrics-handler/src/index.ts',
  testing: 'packages/testing/src/index.ts',
};

/** The `reqsight` command, built as ESM only. */
export const BIN = 'packages/cli/src/bin.ts';

/** What users import to get an entry. */
export function specifierOf(entry) {
  return entry === 'index' ? 'reqsight' : `reqsight/${entry}`;
}
